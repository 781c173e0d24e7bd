"""The tabs above the strip. Only the one in sight is worked out."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QVBoxLayout, QWidget

from dsp.base import Floats
from monitor.gui.review.beat_row import BeatRow
from monitor.gui.review.choice import choice_row
from monitor.gui.review.disclosure import Disclosure
from monitor.gui.review.figures_view import FiguresView
from monitor.gui.review.report_form import ReportForm
from monitor.gui.review.rr_view import RrView
from monitor.gui.review.shapes_view import ShapesView
from monitor.gui.review.twelve_lead_view import TwelveLeadView
from monitor.live.twelve_leads import standard_columns
from monitor.review.case import Case
from monitor.review.reading import Reading
from monitor.review.report.chosen_strips import chosen_strips
from monitor.review.report.details import details_of
from monitor.review.report.narrative import findings_in_words
from monitor.review.report.wording import panels
from monitor.review.summary import summarise
from replay.annotations import Span

LEAST_HEIGHT_PX = 100  # whatever the tabs ask for, so that the window fits a small screen


class Overviews(QWidget):
    changed = Signal()  # another tab is in sight

    def __init__(self, leads: tuple[str, ...]) -> None:
        super().__init__()
        self.page, self.shapes, self.rr = Disclosure(leads), ShapesView(), RrView()
        self.figures, self.form, self.twelve_leads = FiguresView(), ReportForm(), TwelveLeadView()
        self.tabs, self.beat_row = QTabWidget(), BeatRow()
        self._summarised: tuple[Reading, QWidget] | None = None
        views: dict[str, QWidget] = {"Page": self.page, "Shapes": self.shapes, "RR": self.rr}
        views |= {"12 leads": self.twelve_leads} if standard_columns(leads) else {}
        for title, view in (views | {"Figures": self.figures, "Report": self.form}).items():
            self.tabs.addTab(view, title)
        self.tabs.setCornerWidget(choice_row(self.page.choices, self.rr.choices))
        self.tabs.currentChanged.connect(self._show_tab)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.beat_row)
        self.tabs.setMinimumHeight(LEAST_HEIGHT_PX)
        self._show_tab()

    @property
    def picked_beats(self) -> Floats | None:
        """From the histogram, while that is in sight."""
        return self.rr.beats if self.tabs.currentWidget() is self.rr else None

    def display(
        self,
        case: Case,
        reading: Reading,
        cursor_s: float,
        strip: Span,
        chosen: Span | None,
        selection: Span | None,
    ) -> None:
        """`chosen` is the span to highlight: the selection, or else the chosen episode."""
        self.page.display(case, reading, cursor_s, strip, chosen)
        self.shapes.follow(cursor_s)
        self.rr.display(reading, selection)
        self.twelve_leads.display(case, reading, strip.start)
        group, view = self.shapes.chosen, self.tabs.currentWidget()
        self.beat_row.display(
            case, reading, self.rr.beats if view is self.rr else group.times if group else None, cursor_s
        )
        if view in (self.figures, self.form) and self._summarised != (reading, view):
            self._summarised, summary = (reading, view), summarise(reading)
            if view is self.figures:
                self.figures.display(panels(case, summary))
            else:
                sentences = findings_in_words(case, reading, summary)
                self.form.display(details_of(case, reading), sentences, chosen_strips(case, reading, summary))

    def _show_tab(self) -> None:
        view = self.tabs.currentWidget()
        self.page.choices.setVisible(view is self.page)
        self.rr.choices.setVisible(view is self.rr)
        self.beat_row.setVisible(view in (self.shapes, self.rr))
        self.changed.emit()
