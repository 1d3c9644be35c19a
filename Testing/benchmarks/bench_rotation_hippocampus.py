"""The bending axis of the 200 label maps of hippocampus-labels, from the command line with its defaults."""

import tempfile
from pathlib import Path

from measuring import whole_command

from shapestats import load_result
from support import SHARED


def measure():
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "result")
        yield "whole command", whole_command("rotation", SHARED / "data" / "hippocampus-labels", "-o", output)
        yield from ((figure.label, figure.text) for figure in load_result(output).figures)
