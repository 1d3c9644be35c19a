"""A table view that asks for its cells only as they come into sight, so that any number of rows is quick."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..hosts.binding import qt
from .controls import TINTS, elastic, tooltip

_ROLES = (qt.Qt.DisplayRole, qt.Qt.EditRole, qt.Qt.ToolTipRole, qt.Qt.BackgroundRole, qt.Qt.TextAlignmentRole)


class GridCell(NamedTuple):
    """What one cell shows."""

    text: str
    hint: str = ""
    tint: str = ""
    editable: bool = False
    number: bool = False


class _Model(qt.QAbstractTableModel):  # type: ignore[misc]
    def __init__(self, grid: "Grid") -> None:
        qt.QAbstractTableModel.__init__(self)
        self.grid = grid

    def rowCount(self, parent: Any = None) -> int:
        return 0 if parent is not None and parent.isValid() else self.grid.length

    def columnCount(self, parent: Any = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.grid.headers)

    def headerData(self, section: int, orientation: Any, role: int = 0) -> Any:
        if role != qt.Qt.DisplayRole:
            return None
        return str(section + 1) if orientation == qt.Qt.Vertical else "".join(self.grid.headers[section : section + 1])

    def data(self, index: Any, role: int = 0) -> Any:
        if role not in _ROLES:
            return None
        cell = self.grid.cell(index.row(), index.column())
        if role == qt.Qt.TextAlignmentRole:
            return int(qt.Qt.AlignVCenter | (qt.Qt.AlignRight if cell.number else qt.Qt.AlignLeft))
        if role == qt.Qt.BackgroundRole:
            return qt.QColor(*TINTS[cell.tint], 70) if cell.tint else None
        return tooltip(cell.hint or cell.text) if role == qt.Qt.ToolTipRole else cell.text

    def flags(self, index: Any) -> Any:
        flags = qt.Qt.ItemIsEnabled | qt.Qt.ItemIsSelectable
        return (
            flags | qt.Qt.ItemIsEditable
            if index.isValid() and self.grid.cell(index.row(), index.column()).editable
            else flags
        )

    def setData(self, index: Any, value: Any, role: int = 2) -> bool:
        if str(value) != self.grid.cell(index.row(), index.column()).text:
            self.grid.edit(index.row(), index.column(), str(value))
        return True


class Grid:
    """``cell(row, column)`` says what to show, and ``edit(row, column, text)`` is told what the user typed."""

    def __init__(
        self,
        cell: Callable[[int, int], GridCell],
        edit: Callable[[int, int, str], None] = lambda row, column, text: None,
    ) -> None:
        self.cell, self.edit = cell, edit
        self.headers: list[str] = []
        self.length = 0
        self.model, self.view = _Model(self), qt.QTableView()
        self.view.setModel(self.model)
        self.view.setSelectionBehavior(qt.QAbstractItemView.SelectRows)
        self.view.setHorizontalScrollMode(qt.QAbstractItemView.ScrollPerPixel)
        self.view.setWordWrap(False)
        self.view.setTabKeyNavigation(False)  # Tab goes on to the next control, not through every cell
        self.view.setMinimumHeight(130)
        self.widget = elastic(self.view)
        self.view.verticalHeader().setDefaultSectionSize(qt.QFontMetrics(self.view.property("font")).lineSpacing() + 7)
        self.view.horizontalHeader().setResizeContentsPrecision(50)
        self.view.horizontalHeader().setHighlightSections(False)
        self.view.horizontalHeader().setMinimumSectionSize(44)
        self.view.horizontalHeader().setMaximumSectionSize(600)

    def reset(self, headers: list[str], length: int) -> None:
        """Show another table."""
        self.model.beginResetModel()
        self.headers, self.length = headers, length
        self.model.endResetModel()
        self.view.horizontalHeader().setStretchLastSection(False)  # or the last column keeps its former width
        self.view.resizeColumnsToContents()
        for index in range(len(headers) - 1):
            self.view.setColumnWidth(index, min(self.view.columnWidth(index) + 2, 190))
        self.view.horizontalHeader().setStretchLastSection(True)

    def redraw(self) -> None:
        """Show changed cells, keeping the selection."""
        self.view.viewport().update()

    def selected_rows(self) -> list[int]:
        """In order."""
        return sorted(index.row() for index in self.view.selectionModel().selectedRows())
