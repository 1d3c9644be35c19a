"""The host inside 3D Slicer: the panel, or until its packages are installed an offer to install them."""

import subprocess
from typing import TYPE_CHECKING, Any

import slicer

from ...Logic.registry import analyses
from ...Logic.resources import ICON
from . import packages
from .binding import qt
from .host import Host

if TYPE_CHECKING:
    from ..panels.main import MainPanel


class SlicerHost(Host):
    """Slicer's scene and its first visible 3D view."""

    def __init__(self) -> None:
        super().__init__(slicer.mrmlScene)

    def view(self) -> tuple[Any, float] | None:
        layout = slicer.app.layoutManager()
        for index in range(layout.threeDViewCount if layout is not None else 0):
            widget = layout.threeDWidget(index)
            if widget.isVisible():
                return widget.mrmlViewNode(), widget.property("width") / max(widget.property("height"), 1)
        return None


def register_samples(module: str) -> None:
    """Give each analysis's synthetic cohort a button in Slicer's Sample Data module. Nothing is downloaded."""
    import SampleData

    def load(name: str) -> None:
        slicer.util.selectModule(module)
        if (panel := slicer.util.getModuleWidget(module).page.panel) is not None:
            panel.load_sample(name)

    for analysis in analyses().values():
        SampleData.SampleDataLogic.registerCustomSampleDataSource(
            "ShapeStats (synthetic)",
            analysis.title,
            uris=[],
            fileNames=[],
            customDownloader=lambda source, name=analysis.name: load(name),
            thumbnailFileName=str(ICON),
        )


class ModulePage:
    """Fills the module's layout. ``panel`` is None while packages are missing."""

    def __init__(self, layout: Any) -> None:
        self.panel: MainPanel | None = None
        self._layout = layout
        self.notice, self.install_button = qt.QLabel(), qt.QPushButton("Install…")
        self.notice.setWordWrap(True)
        self.notice.setTextFormat(qt.Qt.PlainText)
        self.install_button.clicked.connect(lambda *_: self.install())
        self._offer = qt.QWidget()
        column = qt.QVBoxLayout(self._offer)
        column.addWidget(self.notice)
        column.addWidget(self.install_button)
        column.addStretch(1)
        layout.addWidget(self._offer)
        self.refresh()

    def refresh(self) -> None:
        """Show the panel if its packages are there by now."""
        if self.panel is not None:
            return
        if lacking := packages.missing():
            self.notice.setText(
                f"ShapeStats needs some Python packages that Slicer does not come with: {', '.join(lacking)}."
            )
            return
        from ..panels.main import MainPanel

        self.panel = MainPanel(SlicerHost())
        self._offer.hide()
        self._layout.addWidget(self.panel.widget)

    def install(self) -> None:
        """Install the packages, after asking."""
        try:
            packages.install()
        except (subprocess.CalledProcessError, OSError, RuntimeError) as error:
            self.notice.setText(
                f"The packages could not be installed. Check the internet connection and try again.\n\n{error}"
            )
        else:
            self.refresh()
