"""Held-out accuracy on the apes, by group, with the default settings."""

from shapestats import load_cohort
from shapestats.Logic.pga.logic import PgaLogic
from shapestats.Logic.pga.settings import PgaSettings
from support import SHARED
from support.pga import accuracies, with_shuffled_labels


def measure():
    cohort = load_cohort(SHARED / "data" / "landmark-tables" / "apes.csv")
    yield "by group", accuracies([PgaLogic(PgaSettings(group="group")).run(cohort)])
    yield "20 shuffles of the labels", accuracies(with_shuffled_labels(cohort))
