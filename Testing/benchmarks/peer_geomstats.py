"""Times geomstats' Fréchet mean, for the fewest steps after which a further one moves it by under 1e-6."""

import json
import statistics
import sys
import time

import numpy as np
from geomstats.geometry.pre_shape import PreShapeSpace
from geomstats.learning.frechet_mean import FrechetMean

shapes = np.load(sys.argv[1])
space = PreShapeSpace(*shapes.shape[1:])
space.equip_with_group_action("rotations")
space.equip_with_quotient()


def mean(steps):
    estimator = FrechetMean(space.quotient).set(epsilon=0.0, max_iter=steps)
    return estimator.fit(space.projection(shapes)).estimate_


def timed(steps):
    start = time.perf_counter()
    return mean(steps), time.perf_counter() - start


steps, (estimate, seconds) = 1, timed(1)
while np.linalg.norm((following := timed(steps + 1))[0] - estimate) > 1e-6 and steps < 10:
    steps, (estimate, seconds) = steps + 1, following
if seconds < 0.5:
    seconds = statistics.median(timed(steps)[1] for _ in range(9))
print(json.dumps({"seconds": seconds, "mean": estimate.tolist()}))
