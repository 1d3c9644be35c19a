"""The regression's panel."""

from collections.abc import Callable
from typing import Any

from ...Logic.analysis import Analysis, Command
from ...Logic.data.cohort import Cohort
from ...Logic.errors import InputError
from ...Logic.regression.covariates import requested
from ...Logic.regression.design import make_design, subject_column
from ...Logic.wording import counted
from ..hosts.binding import qt
from . import controls
from .analysis import AnalysisPanel

#: Further columns can still be typed into the field.
MOST_BOXES = 12
#: The covariates of a larger cohort are checked only when it is run, since the check follows every keystroke.
MOST_ROWS = 5000
_USUAL = ("age", "time", "sex", "gender", "group", "diagnosis")
_HINTS = {"covariates": "tick or type columns", "predict": "such as age=70", "categorical": "none", "random": "none"}


class Panel(AnalysisPanel):
    """Offers the cohort's columns as tick boxes, and checks the covariates before the slow part begins."""

    def __init__(self, analysis: Analysis, command: Command, changed: Callable[[], None]) -> None:
        super().__init__(analysis, command, changed)
        self._changed, self._columns = changed, list[str]()
        for name, hint in _HINTS.items():
            self.form.fields[name].editor.setPlaceholderText(hint)
        holder = qt.QWidget()
        grid = qt.QGridLayout(holder)
        grid.setContentsMargins(0, 0, 0, 0)
        self.boxes = [qt.QCheckBox() for _ in range(MOST_BOXES)]
        for index, box in enumerate(self.boxes):
            grid.addWidget(box, index // 3, index % 3)
            box.clicked.connect(lambda *_, index=index: self._tick(index))
            box.hide()
        self.note = controls.label()
        self.widget.layout().insertWidget(1, holder)
        self.widget.layout().insertWidget(3, self.note)

    def _chosen(self) -> list[str]:
        field = self.form.fields["covariates"]
        return list(field.option.convert(field.get()))

    def _tick(self, index: int) -> None:
        column = self._columns[index]
        others = [name for name in self._chosen() if name.casefold() != column.casefold()]
        self.form.fields["covariates"].set(others + [column] * self.boxes[index].isChecked())
        self._changed()

    def adapt(self, cohort: Cohort, kind: str, unit: str, description: dict[str, Any]) -> None:
        super().adapt(cohort, kind, unit, description)
        subject = self.form.fields["subject"].get()
        self._columns = [name for name in cohort.columns if name not in ("subject", subject) and "," not in name]
        chosen = {name.casefold() for name in self._chosen()}
        for index, box in enumerate(self.boxes):
            box.setVisible(index < len(self._columns))
            if index < len(self._columns):
                column = self._columns[index]
                box.setText((column if len(column) <= 16 else column[:15] + "…").replace("&", "&&"))
                box.setToolTip(controls.tooltip(f"Use {column} as a covariate."))
                box.setChecked(column.casefold() in chosen)

    def suggest(self, cohort: Cohort, description: dict[str, Any]) -> dict[str, Any]:
        usual = [name for name in cohort.columns if name.casefold() in _USUAL]
        varying = [name for name in usual if len(set(cohort.column(name)) - {""}) > 1]
        return {"covariates": varying, "subject": subject_column(cohort)}

    def obstacle(self, cohort: Cohort, kind: str) -> str:
        controls.say(self.note, "")
        if not len(cohort):
            return "A regression needs specimens with covariates, such as age. Add them under Cohort."
        if len(cohort) > MOST_ROWS:
            return ""
        try:
            settings: Any = self.form.settings()
            design = make_design(cohort, settings)
            requested(design.covariates, settings.predict)
        except InputError as error:
            return str(error)
        if design.problems:
            controls.say(self.note, f"{counted(len(design.problems), 'row')} with missing covariates will be left out.")
        return ""
