"""``./run benchmark [NAME ...]``: the measurements in docs/validation.md. Run it on an idle machine.

Each ``bench_NAME.py`` here has a ``measure()`` that yields (what, value) pairs. A peer is timed in the same run if
SHAPESTATS_PEER_DEFORMETRICA or SHAPESTATS_PEER_GEOMSTATS names a Python that has it.
"""

import importlib
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))
known = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. There are: {', '.join(known)}.")
for name in sys.argv[1:] or known:
    print(f"== {name}", flush=True)
    for what, value in importlib.import_module(f"bench_{name}").measure():
        print(f"{what}: {value}", flush=True)
