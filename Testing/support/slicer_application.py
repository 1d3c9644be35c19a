"""A stand-in for the parts of the Slicer application that slicer-core lacks. The scene under it is real."""

import sys
import types
import unittest

import slicer
import slicer.util


def install():
    """Returns the list in which questions to the user and calls of pip are recorded."""
    from shapestats.Widgets.hosts.binding import qt
    from shapestats.Widgets.hosts.desktop_scene import DesktopScene

    slicer.application = qt.QApplication.instance() or qt.QApplication([])
    slicer.world = DesktopScene()
    slicer.mrmlScene = slicer.world.scene
    calls, slicer.at_startup, slicer.samples = [], [], {}
    started = types.SimpleNamespace(connect=slicer.at_startup.append)
    slicer.app = types.SimpleNamespace(layoutManager=lambda: None, startupCompleted=started)
    samples = types.SimpleNamespace(
        registerCustomSampleDataSource=lambda _, name, **source: slicer.samples.update({name: source})
    )
    sys.modules["SampleData"] = types.SimpleNamespace(SampleDataLogic=samples)
    slicer.util.confirmOkCancelDisplay = lambda text, title: calls.append(("ask", text)) or slicer.agrees
    slicer.util.pip_install = lambda arguments: calls.append(("pip", arguments))

    class Module:
        def __init__(self, parent):
            self.parent = parent

    class Widget:
        def __init__(self, parent):
            self.parent, self.layout = parent, parent.layout()

        def setup(self):
            pass

    class Test(unittest.TestCase):
        def delayDisplay(self, message):
            calls.append(("display", message))

    bases = types.ModuleType("slicer.ScriptedLoadableModule")
    bases.ScriptedLoadableModule, bases.ScriptedLoadableModuleWidget = Module, Widget
    bases.ScriptedLoadableModuleLogic, bases.ScriptedLoadableModuleTest = object, Test
    sys.modules.update({bases.__name__: bases, "qt": qt})
    return calls


def open_module():
    """Load the module and set its widget up, as Slicer does."""
    import qt

    import ShapeStatsModule

    description, holder = types.SimpleNamespace(), qt.QWidget()
    ShapeStatsModule.ShapeStatsModule(description)
    qt.QVBoxLayout(holder)
    widget = ShapeStatsModule.ShapeStatsModuleWidget(holder)
    widget.setup()
    widget.enter()
    slicer.util.selectModule, slicer.util.getModuleWidget = lambda name: widget.enter(), lambda name: widget
    for action in slicer.at_startup:
        action()
    return ShapeStatsModule, description, widget
