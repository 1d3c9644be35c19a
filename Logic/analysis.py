"""How an analysis presents itself to the command line, the worker and the panel. Importing this is cheap."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .progress import Progress, portion
from .settings import Settings

if TYPE_CHECKING:
    from .data.cohort import Cohort
    from .results.result import Result


@dataclass(frozen=True)
class Request:
    """One run of a command."""

    cohort: "Cohort"
    settings: Any  #: an instance of the command's settings class
    output: Path
    model: Path | None = None  #: the folder of an earlier result, for a command that takes one


@dataclass(frozen=True)
class Command:
    """One thing that an analysis can do. ``run`` imports what it needs when it is called."""

    verb: str  #: empty if it is the analysis's only command
    summary: str
    settings: type[Settings]
    run: Callable[[Request, Progress], "Result"]
    takes_model: bool = False
    inputs: Literal["required", "optional", "none"] = "required"  #: without any, the request's cohort is empty
    in_place: bool = False  #: on the command line, its result replaces MODEL unless another folder is given

    def execute(self, request: Request, progress: Progress, *, report: bool = True) -> "Result":
        """Run, and write the result folder. A folder that cannot be used is refused first."""
        from .results.folders import check_destination

        check_destination(request.output)
        progress(0.0, "Starting (the first run also compiles for this computer)")
        result = self.run(request, portion(progress, 0.0, 0.88))
        result.save(request.output, report=report, progress=portion(progress, 0.88, 1.0))
        return result


@dataclass(frozen=True)
class Sample:
    """A synthetic cohort to try an analysis on."""

    title: str
    write: Callable[[Path], Path]  #: fills a folder and returns the input to load
    settings: dict[str, Any]


@dataclass(frozen=True)
class Analysis:
    """``ANALYSIS`` in an analysis's ``entry`` module."""

    name: str  #: that of its command, and of its results' ``analysis``
    title: str
    summary: str
    commands: tuple[Command, ...]
    result_class: Callable[[], "type[Result]"]
    sample: Sample

    def command(self, verb: str) -> Command:
        """The command with this verb."""
        return next(command for command in self.commands if command.verb == verb)
