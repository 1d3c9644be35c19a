"""What Windows and Slicer do differently, as far as it can be staged anywhere."""

import os
import sys
import tempfile
import time
import types
from pathlib import Path

import pytest

from shapestats.arguments import build_parser
from shapestats.cli import main
from shapestats.Widgets.hosts import packages
from shapestats.Widgets.hosts.binding import qt
from shapestats.Widgets.jobs import JobRunner
from support import python


@pytest.mark.parametrize(
    ("encoding", "expected"), [("cp1252", "sigma 2 × -1 \\u6d77"), ("ascii", "sigma 2 x -1 \\u6d77")]
)
def test_symbols_that_the_output_lacks_are_spelled_out(tmp_path, encoding, expected):
    script = (
        "import sys; from shapestats.cli import main; sys.stderr = open('said', 'w', encoding=sys.argv[1]); "
        f"sys.exit(main(['inspect', {'σ 2 × −1 海'!a}]))"
    )
    assert python("-c", script, encoding, cwd=tmp_path).returncode == 2
    assert expected in (tmp_path / "said").read_text(encoding)


def test_the_command_line_runs_without_streams_as_under_pythonw(tmp_path, monkeypatch):
    (tmp_path / "table.csv").write_text("x1,y1,x2,y2,x3,y3\n0,0,1,0,0,1\n0,0,2,0,0,1\n")
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert main(["inspect", str(tmp_path / "table.csv")]) == 0


def test_patterns_are_expanded_where_the_shell_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b [1].fcsv", "a [1].fcsv", "a 1.fcsv"):
        Path(name).touch()
    inputs = build_parser().parse_args(["template", "? [1].*", "a 1.fcsv", "*.vtk", "~"]).inputs
    assert inputs == [*map(Path, ["a [1].fcsv", "b [1].fcsv", "a 1.fcsv", "*.vtk"]), Path.home()]


@pytest.mark.skipif(os.name == "nt", reason="the launcher is a script; on Windows every worker in a venv has one")
def test_cancelling_ends_a_worker_behind_a_launcher_at_once(screen, tmp_path, monkeypatch):
    """PythonSlicer starts the interpreter as a child of its own. This one notes when that child has ended."""
    launcher, notes = tmp_path / "launcher", tmp_path / "notes"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\necho ended > "{notes}"\n')
    launcher.chmod(0o755)
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    runner, outcomes, deadline = JobRunner(str(launcher)), [], time.monotonic() + 60
    job = {"task": "sample", "analysis": "longitudinal", "output": str(tmp_path / "out")}
    runner.start(job, None, outcomes.append, outcomes.append)
    while not runner._pid:
        assert time.monotonic() < deadline and not outcomes
        qt.QApplication.processEvents()
    runner.cancel()
    assert notes.exists() and not outcomes and not runner.running and not any((tmp_path / "temp").iterdir())


@pytest.mark.parametrize(("numpy", "advice"), [("2.4.6", "Use Slicer 5.10"), ("2.0.2", "internet connection")])
def test_an_intel_mac_is_told_why_numba_cannot_be_installed(monkeypatch, numpy, advice):
    monkeypatch.setattr(packages, "sys", types.SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(packages.platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(packages, "_version", {"numpy": numpy}.get)
    assert advice in packages._advice({"numba": "numba>=0.61"})
