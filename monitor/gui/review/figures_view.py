"""The report's figures, as they stand after each correction."""

from PySide6.QtWidgets import QFrame, QHeaderView, QTreeWidget, QTreeWidgetItem

from monitor.gui.style import font
from monitor.review.report.wording import Facts


class FiguresView(QTreeWidget):
    def __init__(self) -> None:
        super().__init__(columnCount=2)
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)

    def display(self, panels: dict[str, Facts]) -> None:
        scrolled = self.verticalScrollBar().value()
        self.clear()
        for title, facts in panels.items():
            panel = QTreeWidgetItem(self, [title])
            panel.setFont(0, font(14, bold=True))
            panel.addChildren([QTreeWidgetItem(list(fact)) for fact in facts.items()])
        self.expandAll()
        self.verticalScrollBar().setValue(scrolled)
