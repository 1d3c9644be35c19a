"""report.html: one self-contained page."""

import base64
import datetime
from pathlib import Path

import jinja2

from ..progress import Progress
from ..resources import RESOURCES
from ..version import __version__
from ..wording import DISCLAIMER, cell_text, measured
from .parts import COLOUR_MAPS
from .pictures import draw_views
from .result import Result

#: Beyond these the report would be unwieldy; the panel and the CSV files still have everything.
MOST_PICTURES = 25
MOST_ROWS = 500


def write_report(result: Result, folder: Path, progress: Progress) -> None:
    """Write the report into a folder that already holds the result's plots."""
    progress(0.0, "Drawing the report's pictures")
    views = result.views[:MOST_PICTURES]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(png=_data_url, cell=cell_text, measured=measured)
    page = environment.from_string((RESOURCES / "report.html.j2").read_text("utf-8")).render(
        result=result,
        views=list(zip(views, draw_views(views, result.overlays), strict=True)),
        overlays={overlay.name: overlay for overlay in result.overlays},
        plots=[(plot, (folder / "plots" / f"{plot.name}.png").read_bytes()) for plot in result.plots],
        colour_maps=COLOUR_MAPS,
        most_rows=MOST_ROWS,
        version=__version__,
        date=datetime.date.today().isoformat(),
        disclaimer=DISCLAIMER,
    )
    (folder / "report.html").write_text(page, "utf-8", "replace")


def _data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
