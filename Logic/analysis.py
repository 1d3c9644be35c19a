"""How an analysis presents itself to the command line, the worker and the panel. Importing this is cheap."""

import importlib
import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .progress import Progress, announcing_compilation, portion
from .settings import Settings

if TYPE_CHECKING:
    from .data.cohort import Cohort
    from .results.result import Result


def _imported(path: str) -> Any:
    """What a path below this package, such as ``"template.logic.TemplateLogic"``, names.

    Entries give their heavy parts by such paths, so that nothing is imported before it is used.
    """
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(f".{module}", __package__), name)


@dataclass(frozen=True)
class Request:
    """One run of a command."""

    cohort: "Cohort"
    settings: Any  #: an instance of the command's settings class
    output: Path
    model: Path | None = None  #: the folder of an earlier result, for a command that takes one


@dataclass(frozen=True)
class Command:
    """One thing that an analysis can do: the logic's method called ``verb``, or ``run`` for a fit or an only command.

    The method gets those of ``model``, ``cohort``, ``progress`` and ``checkpoints`` that it names, and as further
    keywords the settings that the logic's own settings lack.
    """

    logic: str  #: the path of the class
    verb: str  #: empty if it is the analysis's only command
    summary: str
    settings: type[Settings]
    takes_model: bool = False
    inputs: Literal["required", "optional", "none"] = "required"  #: without any, the request's cohort is empty
    in_place: bool = False  #: on the command line, its result replaces MODEL unless another folder is given

    def execute(self, request: Request, progress: Progress, *, report: bool = True) -> "Result":
        """Run, and write the result folder. A folder that cannot be used is refused first."""
        from .results.folders import check_destination

        check_destination(request.output)
        with announcing_compilation(progress) as told:
            told(0.0, "Starting")
            result = self._run(request, portion(told, 0.0, 0.88))
            result.save(request.output, report=report, progress=portion(told, 0.88, 1.0))
        return result

    def _run(self, request: Request, progress: Progress) -> "Result":
        logic, keywords = _imported(self.logic), dict(vars(request.settings))
        defaults = logic().settings
        settings = defaults.from_dict({name: keywords.pop(name) for name in vars(defaults) if name in keywords})
        method = getattr(logic(settings), "run" if self.verb in ("", "fit") else self.verb)
        offered = {
            "model": request.model,
            "cohort": request.cohort,
            "progress": progress,
            "checkpoints": request.output.absolute().parent,  # so that a run into any folder there finds them
        }
        keywords |= {name: offered[name] for name in inspect.signature(method).parameters if name in offered}
        result: Result = method(**keywords)
        return result


@dataclass(frozen=True)
class Sample:
    """A synthetic cohort to try an analysis on."""

    title: str
    writer: str  #: the path of a function that does what ``write`` says
    settings: dict[str, Any]

    def write(self, folder: Path) -> Path:
        """Fill a folder, and return the input to load."""
        source: Path = _imported(self.writer)(folder)
        return source


@dataclass(frozen=True)
class Analysis:
    """``ANALYSIS`` in an analysis's ``entry`` module."""

    name: str  #: that of its command, and of its results' ``analysis``
    title: str
    summary: str
    commands: tuple[Command, ...]
    result: str  #: the path of its results' class
    sample: Sample

    def result_class(self) -> "type[Result]":
        """The class of its results."""
        found: type[Result] = _imported(self.result)
        return found

    def command(self, verb: str) -> Command:
        """The command with this verb."""
        return next(command for command in self.commands if command.verb == verb)
