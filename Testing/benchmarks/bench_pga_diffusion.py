"""The real diffusion scan, and 24 simulated ones with its gradients (signal-to-noise 20; 3° between subjects)."""

import tempfile
import time
from pathlib import Path

import numpy as np

from shapestats import load_cohort
from shapestats.Logic.pga.logic import PgaLogic
from shapestats.Logic.pga.settings import PgaSettings
from support import SHARED
from support.pga import accuracies, fibre_signal, write_image


def measure():
    source, random, start = SHARED / "data" / "diffusion", np.random.default_rng(0), time.perf_counter()
    yield (
        "the real scan",
        (f"{len(PgaLogic().run(load_cohort(source)).mean)} voxels, {time.perf_counter() - start:.1f} s"),
    )
    scheme = [np.loadtxt(source / f"small_64D.{ending}") for ending in ("bval", "bvec")]
    for apart in (30, 10, 0):
        with tempfile.TemporaryDirectory() as folder:
            for row in range(24):
                angle = np.radians(apart * (row % 2) + random.normal(0, 3))
                signal = fibre_signal(random, *scheme, np.array([np.cos(angle), np.sin(angle), 0]), (4, 4, 4))
                write_image(Path(folder, f"{row}.nii"), signal, gradients=scheme)
            cohort = load_cohort(folder).with_columns({"group": list("ab") * 12})
            yield f"fibres {apart}° apart", accuracies([PgaLogic(PgaSettings(group="group")).run(cohort)])
