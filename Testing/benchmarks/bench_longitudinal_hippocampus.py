"""The 64 real meshes of hippocampus-visits, with the paper's settings."""

import tempfile

from measuring import whole_command

from shapestats import load_result
from support import SHARED

ARGUMENTS = SHARED / "data" / "hippocampus-visits" / "visits.csv", "--sources", 8, "--attachment-width", 5


def measure():
    with tempfile.TemporaryDirectory() as folder:
        yield "fit, with its report", whole_command("longitudinal", "fit", *ARGUMENTS, "-o", f"{folder}/model")
        for figure in load_result(f"{folder}/model").figures:
            yield figure.label, figure.text
