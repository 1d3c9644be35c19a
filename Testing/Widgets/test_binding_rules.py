"""Shared widget code must keep to what PythonQt and PyQt5 have in common; docs/architecture.md has the rules."""

import ast

import pytest
from PyQt5 import QtCore, QtWidgets

from support import ROOT

SHARED = [
    path
    for path in sorted((ROOT / "Widgets").rglob("*.py"))
    if not path.name.startswith("desktop") and path.name not in ("binding.py", "launch.py")
]
COERCED = {"layout", "size", "update", "x", "y", "name", "width", "height", "parent"}
PAIRED = {"getOpenFileName", "getOpenFileNames", "getSaveFileName", "getText", "getItem", "getInt", "getDouble"}
DROPPED = {
    "exec_",
    "fontMetrics",
    "QRegExp",
    "QDesktopWidget",
    "setMargin",
    "QUiLoader",
    "loadUI",
    "Signal",
    "pyqtSignal",
    "QThread",
}
#: Methods of models, items and layouts, which share a name with some widget's property.
METHODS = {"row", "column", "data", "layout", "type", "flags", "format", "index", "state", "values", "frame", "options"}


def properties(trees):
    """The property names of every Qt class that the shared code mentions."""
    names = {node.attr for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    classes = [
        getattr(module, name, None)
        for module in (QtCore, QtWidgets)
        for name in names | {"QHeaderView"}
        if name.startswith("Q")
    ]
    objects = [cls.staticMetaObject for cls in classes if hasattr(cls, "staticMetaObject")]
    return {meta.property(index).name() for meta in objects for index in range(meta.propertyCount())}


def breaches(source, known):
    tree = ast.parse(source)
    methods = {
        name for cls in vars(QtWidgets).values() if isinstance(cls, type) for name in dir(cls) if not name.islower()
    }
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            if any(name.startswith(("PyQt", "PySide")) for name in modules):
                yield node.lineno, "imports a binding"
        elif isinstance(node, ast.Attribute) and node.attr in PAIRED | DROPPED:
            yield node.lineno, f"{node.attr} differs between bindings"
        elif (
            isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and node.attr in known
            and ast.unparse(node.value) != "self"
        ):
            yield node.lineno, f"assigns the property {node.attr}"
        elif isinstance(node, ast.ClassDef) and any(ast.unparse(base).startswith("qt.") for base in node.bases):
            for inner in ast.walk(node):
                if isinstance(inner, ast.Name) and inner.id == "super":
                    yield inner.lineno, "super() in a Qt subclass"
                if (
                    isinstance(inner, ast.Attribute)
                    and isinstance(inner.ctx, ast.Store)
                    and inner.attr in known | COERCED
                ):
                    yield inner.lineno, f"self.{inner.attr} on a Qt subclass"
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            name, owner = node.func.attr, node.func.value
            if name in known - METHODS and not node.args and not node.keywords:
                yield node.lineno, f"calls the property {name}"
            if node.keywords and (name in methods or ast.unparse(owner) == "qt"):
                yield node.lineno, "keyword arguments to Qt"
            if name == "connect" and (isinstance(owner, ast.Subscript) or isinstance(node.args[0], ast.Constant)):
                yield node.lineno, "connects by signature"
            slot = node.args[0] if name == "connect" and ast.unparse(owner).endswith(".finished") else None
            if slot is not None and not (isinstance(slot, ast.Lambda) and len(slot.args.args) == 1):
                yield node.lineno, "finished needs a one-argument slot"


@pytest.fixture(scope="module")
def known():
    return properties([ast.parse(path.read_text("utf-8")) for path in SHARED])


def test_shared_widgets_keep_to_the_rules(known):
    found = [
        f"{path.name}:{line}: {text}" for path in SHARED for line, text in breaches(path.read_text("utf-8"), known)
    ]
    assert found == []


@pytest.mark.parametrize(
    "source",
    [
        "edit.text()",
        "combo.count()",
        "combo.currentIndex = 1",
        "from PyQt5 import QtCore",
        "box.activated[int].connect(f)",
        "button.connect('clicked()', f)",
        "process.finished.connect(lambda code, status: 0)",
        "qt.QLabel(text='a')",
        "layout.addWidget(w, stretch=1)",
        "qt.QFileDialog.getOpenFileName()",
        "dialog.exec_()",
        "class A(qt.QWidget):\n def f(self, e): super().resizeEvent(e)",
        "class A(qt.QWidget):\n def f(self): self.layout = 1",
    ],
)
def test_the_scan_catches_each_kind_of_breach(source, known):
    assert list(breaches(source, known))
