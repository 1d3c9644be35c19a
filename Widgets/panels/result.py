"""A result: its sentence, what is shown in 3D, and its details."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...Logic.registry import load_result
from ...Logic.results.folders import INDEX, copy_result, unused_folder
from ...Logic.results.parts import Offer
from ...Logic.results.result import Result
from ..background import Background
from ..hosts.host import Host
from ..scene import archive, display
from ..scene.study import Study
from . import controls
from .result_details import ResultDetails
from .result_views import ViewChooser


class ResultPanel:
    """Shows one of the scene's results. ``accept`` is given an offer that the user takes."""

    def __init__(
        self,
        host: Host,
        study: Study,
        say: Callable[[str], None],
        opened: Callable[[Result, Path], None],
        accept: Callable[[Result, Offer], None],
    ) -> None:
        self._host, self._study, self._say, self._opened, self._accept = host, study, say, opened, accept
        self.reader = Background(say)
        self._unpacked = tempfile.TemporaryDirectory(prefix="shapestats-results-", ignore_cleanup_errors=True)
        self._results: dict[str, tuple[Result, Path]] = {}
        self.result: Result | None = None
        self.folder = Path()
        self.chooser = controls.combo_box(
            "Which of the scene's results to show.",
            lambda: self._present(list(self._results)[self.chooser.property("currentIndex")], True),
        )
        self.headline, self.saved = controls.label(tint="result"), controls.label()
        self.offer_button = controls.button("", "Change the settings accordingly and run again.", self._take_offer)
        self.views = ViewChooser(host, study)
        self.details = ResultDetails(host, self._save)
        self.buttons = {
            text: controls.button(text, hint, action)
            for text, hint, action in (
                ("Report", "Open the report in the browser.", lambda: self._open_outside(self.folder / "report.html")),
                (
                    "Show files",
                    "Open the folder with the tables, meshes and plots.",
                    lambda: self._open_outside(self.folder),
                ),
                ("Export…", "Copy the report, tables, meshes and plots to another folder.", self._export),
                ("Open…", "Open a result folder that was saved earlier.", self.choose_result),
            )
        }
        self._empty = controls.column(controls.label("No result yet. Run an analysis, or open a result folder."))
        self._body = controls.column(
            self.chooser, self.headline, self.offer_button, self.views.widget, self.details.tabs, stretch=4
        )
        self.widget = controls.row(self._empty, self._body)
        self.footer = controls.column(self.saved, controls.row(*self.buttons.values()))
        self._show_nothing()

    def choose_result(self) -> None:
        """Ask for a result folder and open it."""
        if folder := self._host.choose_folder(self.widget, "Open a result folder"):
            self._say("")
            self.open(folder)

    def open(self, path: Path) -> None:
        """Put a result folder into the scene, in place of the last one of its kind."""
        folder = path.parent if path.name == INDEX else path

        def done(loaded: tuple[Result, str]) -> None:
            result, packed = loaded
            display.ResultDisplay(self._host.scene, result).add_to_scene()
            archive.store(self._host.scene, result.slot, packed)
            self._results[result.slot] = result, folder
            self._present(result.slot, True)
            self._opened(result, folder)

        self.reader.submit(lambda: (load_result(folder), archive.pack(folder)), done)

    def restore(self) -> None:
        """Take the results from the scene, as after loading or closing it. Nodes and camera stay as they were saved."""
        self.reader.forget()
        self._results = {}
        self._show_nothing()
        wanted = self._study.choices.get("result")

        def unpack(text: str) -> tuple[Result, Path]:
            folder = Path(tempfile.mkdtemp(dir=self._unpacked.name), "saved-with-the-scene")
            archive.unpack(text, folder)
            return load_result(folder), folder

        def done(loaded: tuple[Result, Path]) -> None:
            self._results[loaded[0].slot] = loaded
            self._present(wanted if wanted in self._results else loaded[0].slot, False)
            self._opened(*loaded)

        for _, text in sorted(archive.stored(self._host.scene).items(), key=lambda item: item[0] != wanted):
            self.reader.submit(lambda text=text: unpack(text), done)  # type: ignore[misc]

    def cleanup(self) -> None:
        """Remove the copies that were unpacked from scenes."""
        self.reader.forget()
        self.views.stop()
        self._unpacked.cleanup()

    def _show_nothing(self) -> None:
        self.result = None
        self.details.present(None, self.folder)
        self.views.present(None, False)
        self._switch()

    def _switch(self) -> None:
        present = self.result is not None
        self._empty.setVisible(not present)
        self._body.setVisible(present)
        self.buttons["Report"].setEnabled(present and (self.folder / "report.html").exists())
        self.buttons["Show files"].setEnabled(present and not self.folder.is_relative_to(self._unpacked.name))
        self.buttons["Export…"].setEnabled(present)
        controls.say(self.saved, "")

    def _present(self, slot: str, anew: bool) -> None:
        self.result, self.folder = result, _ = self._results[slot]
        self._study.choose("result", slot)
        controls.fill(
            self.chooser, [entry.title for entry, _ in self._results.values()], list(self._results).index(slot)
        )
        self.chooser.setVisible(len(self._results) > 1)
        controls.say(self.headline, result.headline)
        controls.say(self.offer_button, result.offers[0].text.replace("&", "&&") if result.offers else "")
        self.details.present(result, self.folder)
        self._switch()
        self.views.present(display.ResultDisplay(self._host.scene, result), anew)

    def _take_offer(self) -> None:
        if self.result is not None and self.result.offers:
            self._accept(self.result, self.result.offers[0])

    def _open_outside(self, path: Path) -> None:
        if not path.exists() or not self._host.open_outside(path):
            self._say(f"{path} could not be opened.")

    def _export(self) -> None:
        if self.result is not None and (parent := self._host.choose_folder(self.widget, "Export the result into")):
            target = unused_folder(parent / f"shapestats-{self.result.analysis}")
            self._save(partial(copy_result, self.folder), target)

    def _save(self, write: Callable[[Path], None], target: Path) -> None:
        self._say("")
        controls.say(self.saved, "")
        self.reader.submit(lambda: write(target), lambda _: controls.say(self.saved, f"Saved as {target}"))
