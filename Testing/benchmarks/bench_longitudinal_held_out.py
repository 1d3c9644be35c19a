"""hippocampus-visits, leaving out one subject at a time: ten fits."""

import tempfile

from bench_longitudinal_hippocampus import ARGUMENTS
from measuring import whole_command

from shapestats import load_result


def measure():
    with tempfile.TemporaryDirectory() as folder:
        yield "validate", whole_command("longitudinal", "validate", *ARGUMENTS, "--folds", 10, "-o", f"{folder}/result")
        for figure in load_result(f"{folder}/result").figures:
            yield figure.label, f"{figure.text} {figure.note}"
