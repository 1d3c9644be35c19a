"""A simulation like the reference configuration of the longitudinal paper, against its Table 1."""

import numpy as np

from shapestats.Logic.longitudinal.logic import LongitudinalLogic
from shapestats.Logic.longitudinal.settings import LongitudinalSettings
from support.longitudinal import PAPER, curves, errors, simulate, star


def measure():
    yield "the paper's errors (%)", PAPER
    for seed, matched in ((0, True), (1, True), (2, True), (3, False)):
        cohort = curves(*simulate(star(), np.random.default_rng(seed), matched=matched)[:3])
        result = LongitudinalLogic(LongitudinalSettings(sources=4, kernel_width=1)).run(cohort)
        yield f"seed {seed}{'' if matched else ', with the sampling error of the effects'}", errors(result, star())
