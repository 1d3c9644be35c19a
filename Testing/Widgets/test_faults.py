"""What can go wrong around a run. Earlier results survive, no process is left, and the panel recovers."""

import threading
import time
from pathlib import Path

import numpy as np
import pytest

from shapestats import ResultError, TemplateLogic, load_result
from shapestats.Logic.results import folders
from support import python
from support.shapes import observe


@pytest.fixture
def table(tmp_path, random):
    rows = observe(np.eye(3, 2), 0.02, 5, random).reshape(5, 6)
    np.savetxt(tmp_path / "table.csv", rows, delimiter=",", header="x1,y1,x2,y2,x3,y3", comments="")
    return tmp_path / "table.csv"


def test_a_folder_that_cannot_be_written_keeps_the_last_result_on_show(driver, table, tmp_path):
    first = TemplateLogic().run(np.loadtxt(table, delimiter=",", skiprows=1).reshape(5, 3, 2))
    driver.load(table, first.save(tmp_path / "first", report=False))
    shown = driver.visible()
    driver.panel.tabs.setCurrentIndex(0)
    driver.type(driver.panel.analysis.destination, str(table / "below a file"))
    driver.click(driver.panel.analysis.run_button)
    driver.wait()
    assert "cannot be written" in driver.panel.message.text() and driver.panel.analysis.run_button.isEnabled()
    assert driver.visible() == shown and driver.panel.result.result.values == first.values


def test_closing_the_window_mid_run_asks_and_then_leaves_no_process(driver, table):
    driver.load(table)
    driver.click(driver.panel.analysis.run_button)
    process = driver.panel.analysis.runner.process
    driver.window.host.confirm = lambda parent, question: False
    assert not driver.window.close() and process.state() == process.Running
    driver.window.host.confirm = lambda parent, question: True
    assert driver.window.close() and process.state() == process.NotRunning


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="it looks for the process in /proc")
def test_a_worker_does_not_outlive_a_panel_that_crashes(tmp_path):
    script = f"""
import os, sys
from shapestats.Widgets.hosts.binding import qt
from shapestats.Widgets.jobs import JobRunner
application, runner = qt.QCoreApplication([]), JobRunner(sys.executable)
runner.start(dict(task="sample", analysis="template", output={str(tmp_path / "out")!r}), None, print, print)
print(runner.process.processId(), flush=True)
os._exit(1)
"""
    status, deadline = Path("/proc", python("-c", script).stdout.strip(), "cmdline"), time.monotonic() + 60
    while status.exists() and status.read_bytes():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert not (tmp_path / "out" / "cohort.csv").exists(), "it ended without finishing its job"


@pytest.mark.parametrize("start", ["absent", "empty", "result"])
def test_two_runs_into_one_folder_leave_one_whole_result(tmp_path, random, start):
    results, folder = [TemplateLogic().run(observe(np.eye(3, 2), 0.02, n, random)) for n in (4, 5)], tmp_path / "shared"
    sources = [result.save(tmp_path / str(index), report=False) for index, result in enumerate(results)]
    if start == "empty":
        folder.mkdir()
    elif start == "result":
        folders.copy_result(sources[0], folder)
    together, failures = threading.Barrier(2), []

    def write(source):
        try:
            with folders.staged(folder) as staging:
                for entry in source.iterdir():
                    entry.rename(staging / entry.name)
                together.wait()
        except ResultError as error:
            failures.append(error)

    writers = [threading.Thread(target=write, args=(source,)) for source in sources]
    for step in (threading.Thread.start, threading.Thread.join):
        for writer in writers:
            step(writer)
    assert not failures and load_result(folder).values in [result.values for result in results]
    assert {**folders.written_files(folder), "result.json": ""} == {**folders.digests(folder), "result.json": ""}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["0", "1", "shared"]


def test_a_scene_that_cannot_be_saved_spares_the_file_that_is_there(world, tmp_path):
    (tmp_path / "study.mrb").write_text("last week's")
    world.scene = type("Full", (), {"WriteToMRB": lambda *_: False})()
    with pytest.raises(ResultError, match="could not be saved"):
        world.save(tmp_path / "study.mrb")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["last week's"]
