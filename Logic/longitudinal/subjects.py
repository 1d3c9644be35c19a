"""The one place where work is mapped over the subjects and its results are gathered."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from ..arrays import Floats
from ..parallel import ordered_map
from .anatomy import Anatomy, Series

Output = TypeVar("Output")


class Subjects:
    """A cohort, ready for fitting.

    A task is a function of a subject's series and own arguments, with whatever all share bound to it. Tasks take their
    random numbers from their subject's stream and results come in order, so where they run changes nothing.
    """

    def __init__(self, anatomy: Anatomy, series: Sequence[Series]) -> None:
        self.anatomy, self.series = anatomy, series
        self.ages = [one.ages for one in series]
        self.mean_ages = np.array([ages.mean() for ages in self.ages])
        self.visits = sum(map(len, self.ages))
        #: Called after each subject, with the share of a pass over the cohort that it was.
        self.tick: Callable[[float], None] = lambda share: None

    def __len__(self) -> int:
        return len(self.series)

    def map(self, task: Callable[..., Output], *columns: Sequence[Any] | Floats) -> Iterator[Output]:
        """``task(series, *own)`` of each subject, where ``own`` is that subject's entry in each column."""
        for output in ordered_map(lambda arguments: task(*arguments), zip(self.series, *columns, strict=True)):
            self.tick(1 / len(self))
            yield output


def add_nodes(total: dict[int, Floats], own: dict[int, Floats]) -> None:
    """Add one subject's gradients in the trajectory's nodes to the cohort's."""
    for index, gradient in own.items():
        total[index] = total.get(index, 0.0) + gradient
