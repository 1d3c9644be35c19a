"""How long each analysis compiles on its sample, starting from an empty cache, and whether a second run compiles."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import run_python

from shapestats.Logic.registry import analyses


def measure():
    for analysis in analyses().values():
        with tempfile.TemporaryDirectory() as folder:
            source = analysis.sample.write(Path(folder, "sample"))
            flags = [f"--{name}={','.join(map(str, np.ravel(v)))}" for name, v in analysis.sample.settings.items()]
            command = [analysis.name, *analysis.commands[0].verb.split(), source, *flags, "-o", Path(folder, "result")]
            for run in ("first", "second"):
                cost, printed = run_python(__file__, *command, NUMBA_CACHE_DIR=str(Path(folder, "cache")))
                yield f"{analysis.name}, {run} run", f"{printed.split()[-1]} s compiling; in all {cost}"


if __name__ == "__main__":
    from numba.core import event

    from shapestats.cli import main

    with event.install_listener("numba:compile", timer := event.TimingListener()):
        if status := main(sys.argv[1:]):
            sys.exit(status)
    print(f"{timer.duration if timer.done else 0:.1f}")
