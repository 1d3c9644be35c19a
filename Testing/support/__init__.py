"""Helpers that the tests share."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("SHAPESTATS_TEST_DATA") or ROOT.parent / "shared")
ENVIRONMENT = {
    "PYTHONPATH": os.pathsep.join([str(ROOT / "ShapeStatsModule"), str(ROOT / "Testing")]),
    "PYTHONIOENCODING": "utf-8",
}


def python(*arguments, cwd=None, **environment):
    """Run another interpreter on this checkout."""
    command = [sys.executable, *map(str, arguments)]
    merged = {**os.environ, **ENVIRONMENT, **environment}
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, env=merged, timeout=300, check=False)
