"""starmen, given only the kernel width and the number of sources."""

import tempfile

import numpy as np
from measuring import whole_command

from shapestats import load_result
from support import SHARED
from support.longitudinal import recovery


def measure():
    source = SHARED / "data" / "starmen"
    truth = np.loadtxt(source / "truth" / "subjects.csv", delimiter=",", skiprows=1, usecols=(2, 1, 3, 4, 5, 6))
    with tempfile.TemporaryDirectory() as folder:
        arguments = source / "visits.csv", "--kernel-width", 1, "--sources", 4, "-o", f"{folder}/model"
        yield "fit, with its report", whole_command("longitudinal", "fit", *arguments)
        found = recovery(load_result(f"{folder}/model"), truth)
    yield "correlations with the truth", "acceleration {:.4f}, onset {:.4f}, sources at least {:.4f}".format(*found)
