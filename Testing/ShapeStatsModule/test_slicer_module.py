"""The module under a stand-in for the application, each time in an interpreter of its own."""

from support import python

START = """
import sys, time, slicer
from support import slicer_application
"""


def in_slicer(script):
    outcome = python("-P", "-c", START + script, QT_QPA_PLATFORM="offscreen")
    assert outcome.returncode == 0 and "reached the end" in outcome.stdout, outcome.stderr


def test_it_loads_without_its_packages_and_installs_only_after_asking():
    in_slicer("""
from pathlib import Path
from shapestats.Widgets.hosts import packages
sys.modules.update(dict.fromkeys([*packages.REQUIREMENTS, "pandas", "sklearn"]))
calls = slicer_application.install()
module, description, widget = slicer_application.open_module()
assert description.title == "ShapeStats" and not description.icon.pixmap(32).isNull()
assert widget.page.panel is None and "numba" in widget.page.notice.text() and calls == []
slicer.agrees = False
widget.page.install_button.click()
assert [call[0] for call in calls] == ["ask"]

def pip(arguments):
    calls.append((arguments, Path(arguments[-1]).read_text()))
    for name in [*packages.REQUIREMENTS, "pandas", "sklearn"]:
        sys.modules.pop(name, None)

slicer.agrees, slicer.util.pip_install = True, pip
widget.page.install_button.click()
arguments, constraints = calls[-1]
import numpy
assert "numba>=0.61" in arguments and f"numpy=={numpy.__version__}" in constraints and "vtk==" in constraints
assert not any("qt" in argument.lower() or "slicer" in argument for argument in arguments[:-1])
assert widget.page.panel is not None
widget.exit()
widget.cleanup()
print("reached the end")
""")


def test_the_self_test_passes_and_the_panel_follows_the_console(tmp_path):
    in_slicer(f"""
calls = slicer_application.install()
module, _, widget = slicer_application.open_module()
module.ShapeStatsModuleTest().runTest()
assert calls == [("display", "ShapeStats passed its self-test")]
while widget.page.panel.busy:
    slicer.application.processEvents()
result = widget.page.panel.result.result
assert result.values["kind"] == "segmentations"
folder = result.save({str(tmp_path / "result")!r}, report=False)
reader = module.ShapeStatsModuleFileReader(None)
assert reader.canLoadFileConfidence(str(folder / "result.json")) > 0.5
assert reader.canLoadFileConfidence(str(folder / "display.json")) == 0
panel = widget.page.panel
panel.study.choose("destination", {str(tmp_path)!r})
slicer.samples["Template and bias check"]["customDownloader"](None)
while not len(panel.study.cohort):
    assert panel.busy, panel.message.text()
    slicer.application.processEvents()
assert set(panel.study.cohort.column("group")) == {{"control", "patient"}}
widget.cleanup()
print("reached the end")
""")
