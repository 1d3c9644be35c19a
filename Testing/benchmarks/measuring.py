"""Timing, peers and whole commands."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

from support import ENVIRONMENT


def median_time(function, repeats=30):
    """Seconds per call, after one call to warm up."""
    function()
    return statistics.median(timeit.repeat(function, number=1, repeat=repeats))


def peer(name, *arguments):
    """The JSON that ``peer_NAME.py`` prints last under the peer's own Python; None if there is none."""
    if not (python := os.environ.get(f"SHAPESTATS_PEER_{name.upper()}")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        command = [python, Path(__file__).with_name(f"peer_{name}.py"), *arguments]
        output = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])


def against(ours, theirs):
    """Our time, and its ratio to a peer's."""
    ratio = "no peer" if theirs is None else f"peer {1e3 * theirs:,.1f} ms, {theirs / ours:.1f} times as fast"
    return f"{1e3 * ours:,.2f} ms ({ratio})"


def _resident(process):
    """Bytes in memory of a process and its descendants, on Linux."""
    try:
        pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
        children = " ".join(path.read_text() for path in Path(f"/proc/{process}/task").glob("*/children")).split()
    except OSError:
        return 0
    return pages * os.sysconf("SC_PAGE_SIZE") + sum(map(_resident, children))


def run_python(*arguments, **environment):
    """The wall time and peak memory of another Python, in words, and what it printed."""
    start, peak, command = time.perf_counter(), 0, [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        with subprocess.Popen(
            command, env=os.environ | ENVIRONMENT | environment, stdout=output, stderr=errors
        ) as process:
            while process.poll() is None:
                peak = max(peak, _resident(process.pid))
                time.sleep(0.1)
        output.seek(0), errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{command} failed:\n{errors.read()[-2000:]}")
        return f"{time.perf_counter() - start:.1f} s, {peak / 1e9:.2f} GB", output.read()


def whole_command(*arguments, **environment):
    """Wall time and peak memory of ``shapestats ARGUMENTS``, in words."""
    return run_python("-m", "shapestats", *arguments, **environment)[0]
