"""The one place that knows which Qt binding is in use: Slicer's ``qt`` (PythonQt), or PyQt5 on the desktop.

Shared widgets take ``qt`` from here and keep to the subset that both bindings have; docs/architecture.md lists it.
"""

import types
from typing import Any


def _load() -> Any:
    try:
        import qt

        if hasattr(qt, "QWidget"):
            return qt
    except ImportError:
        pass
    from PyQt5 import QtCore, QtGui, QtWidgets

    return types.SimpleNamespace(**{**vars(QtCore), **vars(QtGui), **vars(QtWidgets)})


qt: Any = _load()
