"""Choosing what a result shows in 3D, with the key to its colours and sliders through its frames."""

import html
from collections.abc import Callable

from ...Logic.results.parts import Overlay, Slider, View
from ..hosts.binding import qt
from ..hosts.host import Host
from ..scene import display, sequences
from ..scene.study import Study
from . import controls


class SliderRow:
    """A slider with its title, the name of its frame, and a play button."""

    def __init__(self, moved: Callable[[], None]) -> None:
        self._moved, self._labels = moved, [""]
        self._title, self.frame_name, self.slider = (
            controls.label(" "),
            controls.label(" "),
            qt.QSlider(qt.Qt.Horizontal),
        )
        self._title.setFixedWidth(85)
        self.frame_name.setFixedWidth(125)
        self.slider.valueChanged.connect(lambda *_: self._slid())
        self._timer = qt.QTimer()
        self._timer.timeout.connect(lambda *_: self.slider.setValue((self.frame + 1) % len(self._labels)))
        self.play = controls.button("Play", "Run through the frames.", self._toggle)
        self.play.setFixedWidth(52)
        self.widget = controls.row(self._title, self.slider, self.frame_name, self.play, stretch=1)
        self.widget.setMinimumHeight(24)

    @property
    def frame(self) -> int:
        """Where it stands."""
        return int(self.slider.property("value"))

    def set(self, description: Slider, frame: int) -> None:
        """Become another slider, without reporting a move."""
        self._labels = description.labels
        self._title.setText(description.title)
        self.slider.blockSignals(True)
        self.slider.setRange(0, len(self._labels) - 1)
        self.slider.setValue(frame)
        self.slider.blockSignals(False)
        self.frame_name.setText(self._labels[self.frame])

    def _slid(self) -> None:
        self.frame_name.setText(self._labels[self.frame])
        self._moved()

    def _toggle(self) -> None:
        if self._timer.isActive():
            self.stop()
        else:
            self.play.setText("Stop")
            self._timer.start(120)

    def stop(self) -> None:
        """Stop playing."""
        self._timer.stop()
        self.play.setText("Play")


class ViewChooser:
    """One view at a time is visible."""

    def __init__(self, host: Host, study: Study) -> None:
        self._host, self._study = host, study
        self._display: display.ResultDisplay | None = None
        self._shown: list[Overlay] = []
        self._frames: list[int] = []
        self._unwatch: Callable[[], None] | None = None
        self.sliders: list[SliderRow] = []
        self.chooser = controls.combo_box(lambda: self.show(self._index))
        self.chooser.setToolTip(controls.tooltip("What the 3D view shows."))
        self.recentre = controls.button(
            "Centre", "Show it, and turn the camera to it.", lambda: self.show(self._index, self._frames, True)
        )
        self.key, self.caption, self._slider_area = controls.label(), controls.label(), controls.column()
        self.key.setTextFormat(qt.Qt.RichText)
        top = controls.row(qt.QLabel("Show"), self.chooser, self.recentre, stretch=1)
        self.widget = controls.column(top, self._slider_area, self.key, self.caption)

    @property
    def _index(self) -> int:
        return int(self.chooser.property("currentIndex"))

    def present(self, shown: display.ResultDisplay | None, anew: bool) -> None:
        """Offer a result's views. ``anew`` shows the first; otherwise the scene is left as it is."""
        self.stop()
        self._watch(None)
        self._display, views = shown, shown.result.views if shown else []
        index, frames = (0, []) if anew else self._study.choices.get("view", (0, []))
        controls.fill(self.chooser, [view.title for view in views], index if index < len(views) else 0)
        self.widget.setVisible(bool(views))
        if views and anew:
            self.show(0, centre=True)
        elif views:
            self._describe(views[self._index], frames)
            self._watch(self._index)

    def show(self, index: int, frames: list[int] | None = None, centre: bool = False) -> None:
        """Show a view. The camera stays, unless asked or unless it was looking at something else."""
        if self._display is None:
            return
        self.stop()
        self._watch(None)
        self.chooser.setCurrentIndex(index)
        self._describe(self._display.result.views[index], frames or [])
        scene, before = self._host.scene, self._shown
        elsewhere = display.has_preview(scene)
        self._shown = self._display.show(index, self._frames)
        self._watch(index)
        if centre or elsewhere or not display.same_place(before, self._shown):
            display.frame_camera(scene, self._host.view(), self._shown)

    def _watch(self, view: int | None) -> None:
        """Keep the first slider with the view's sequence, which Slicer's own toolbar can move too."""
        if self._unwatch is not None:
            self._unwatch()
        browser = None if self._display is None or view is None else self._display.browser(view)
        self._unwatch = None if browser is None else sequences.watch(browser, self._follow)

    def _follow(self, frame: int) -> None:
        if frame >= 0:
            self.sliders[0].slider.setValue(frame)

    def _describe(self, view: View, frames: list[int]) -> None:
        assert self._display is not None
        overlays = [
            overlay for overlay in self._display.result.overlays if overlay.name in view.overlays and not overlay.legend
        ]
        names = [html.escape(f" {overlay.name}").replace(" ", "&nbsp;") for overlay in overlays]
        entries = [
            f'<span style="color: {html.escape(o.colour)}">■</span>{name}'
            for o, name in zip(overlays, names, strict=True)
        ]
        controls.say(self.key, " &nbsp; ".join(entries[:12]))
        controls.say(self.caption, view.caption)
        while len(self.sliders) < len(view.sliders):
            self.sliders.append(SliderRow(self._slide))
            self._slider_area.layout().insertWidget(len(self.sliders) - 1, self.sliders[-1].widget)
        self._frames = frames if len(frames) == len(view.sliders) else view.start
        for number, row in enumerate(self.sliders):
            row.widget.setVisible(number < len(view.sliders))
            if number < len(view.sliders):
                row.set(view.sliders[number], self._frames[number])
        self._slider_area.setVisible(bool(view.sliders))
        self._study.choose("view", [self._index, self._frames])

    def _slide(self) -> None:
        if self._display is not None:
            self._frames = [row.frame for row in self.sliders[: len(self._frames)]]
            if display.has_preview(self._host.scene):
                display.frame_camera(self._host.scene, self._host.view(), self._display.show(self._index, self._frames))
            self._display.set_frames(self._index, self._frames)
            self._study.choose("view", [self._index, self._frames])

    def stop(self) -> None:
        """Stop playing."""
        for row in self.sliders:
            row.stop()
