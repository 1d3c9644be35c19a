"""How often the 95 % cone holds the true axis, in the settings of the paper's table 1 with n = 100."""

import itertools

import numpy as np

from shapestats.Logic.rotation.logic import RotationLogic
from shapestats.Logic.rotation.settings import RotationSettings
from support.directions import degrees_between, single


def measure(runs=400):
    for index, (model, count, concentration) in enumerate(itertools.product(("rigid", "twist"), (4, 8), (100, 1000))):
        random, covered = np.random.default_rng(index), 0
        for run in range(runs):
            data, axis, _ = single(model, count, 100, concentration, random)
            found = RotationLogic(RotationSettings(model=model, seed=run, threads=1)).run(data).axes[0]
            covered += degrees_between(found.direction, axis) <= found.cone_deg
        yield f"{model}, K = {count}, κ = {concentration}", f"{100 * covered / runs:.1f} % of {runs} runs"
