"""The review's window. Every view shows one moment, the cursor, and a click in any of them moves it."""

from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QRegularExpressionValidator
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLineEdit,
    QProgressBar,
    QSplitter,
    QTabWidget,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from dsp.base import BedsideError
from monitor.gui.commands import Commands
from monitor.gui.review.corrector import Corrector
from monitor.gui.review.disclosure import Disclosure
from monitor.gui.review.event_list import EventList
from monitor.gui.review.figures_view import FiguresView
from monitor.gui.review.saving import ask_and_save, write_report
from monitor.gui.review.shapes_view import ShapesView
from monitor.gui.review.strip_panel import StripPanel
from monitor.gui.review.timeline import Timeline
from monitor.gui.strip_file import save_strip
from monitor.gui.style import DISCLAIMER, SHEET, WHITE, Label, Line
from monitor.live.history import STRIP_S
from monitor.review.case import Case
from monitor.review.corrections import SAME_BEAT_S
from monitor.review.loader import Loader
from monitor.review.moments import LEAD_IN_S, Moment, every_moment, lasting
from monitor.review.reading import Reading
from monitor.review.summary import summarise
from monitor.review.wording import panels
from replay.annotations import Span

POLL_MS = 100
SNAP_S = 1.5  # a click on an overview goes to a beat this near
EDGE_S = 0.5  # the strip moves once the cursor is this near its edge
OPENING_SIZE = QSize(1280, 860)
_SHEET = f"""{SHEET}
QLineEdit {{ background: #222c35; padding: 5px; border: 0; border-radius: 3px; }}
QListView {{ font-size: 13px; }}
EventList QListView::item {{ padding: 2px 0; border-bottom: 1px solid #222c35; }}
QListView::item:selected {{ background: #2b3d4b; }}
QScrollBar::handle:vertical {{ min-height: 24px; }}
QScrollBar::handle:horizontal {{ min-width: 24px; }}
QProgressBar {{ background: #222c35; border: 0; text-align: center; }}
QProgressBar::chunk {{ background: #3f5668; }}
"""


class ReviewWindow(QWidget):
    case: Case
    loader: Loader
    reading: Reading
    _shown: object
    _news: str

    def __init__(self, case: Case, start_s: float | None = None) -> None:
        super().__init__()
        self.setStyleSheet(_SHEET)
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.cursor_s, self._strip_start_s = 0.0, 0.0
        self.moment: Moment | None = None
        self.commands, self.progress, self.status = Commands(self), QProgressBar(), Line(13, WHITE)
        self.timeline, self.page, self.shapes = Timeline(), Disclosure(case.info.leads), ShapesView()
        self.figures, self.events, self.strip = FiguresView(), EventList(), StripPanel()
        self.tabs, self.time_entry, self._title = QTabWidget(), QLineEdit(), Line(15, WHITE, bold=True)
        self._lay_out()
        self._connect()
        self._attach(case)
        self.go_to(start_s if start_s is not None else case.duration_s if case.growing else 0)
        self.resize(self.screen().availableSize().boundedTo(OPENING_SIZE))
        self._timer = QTimer(self, interval=POLL_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        """Shows whatever the analysis or a correction has changed."""
        loader = self.loader
        stage = loader.stage  # read first, so that whatever it ended with is seen below
        if (state := (loader.reading, loader.groups, loader.error)) != self._shown:
            self._shown = state
            self._display(state[0])
        self.progress.setVisible(bool(stage))
        self.progress.setFormat(f"{stage} %p%")
        self.progress.setValue(min(100, int(100 * loader.done_s / self.case.duration_s)))

    def go_to(self, t: float, moment: Moment | None = None) -> None:
        """Brings the strip to `t`, and puts the cursor on the nearest beat."""
        duration_s = self.case.duration_s
        t = min(max(0, t), duration_s - SAME_BEAT_S)
        self._strip_start_s = max(0, min(t - (LEAD_IN_S if moment else STRIP_S / 2), duration_s - STRIP_S))
        self.moment = moment
        self.events.mark(moment)
        self._set_cursor(t, SNAP_S)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.loader.stop()
        event.accept()

    def _attach(self, case: Case) -> None:
        self.case, self.loader = case, Loader(case)
        self._shown = None
        self._news = ""
        self.setWindowTitle(f"Bedside review: {case.info.name}")
        marks = [
            "SIMULATED, not a patient" if case.info.kind == "simulated" else "REVIEW, not live",
            f"{case.info.name}, {lasting(case.duration_s)}",
            "events as logged" if case.log else "",
            "F5 reads on" if case.growing else "",
        ]
        self._title.setText("  ·  ".join(filter(None, marks)))
        self.refresh()

    def _display(self, reading: Reading) -> None:
        case, loader, self.reading = self.case, self.loader, reading
        summary = summarise(reading, case.info.leads)
        self.timeline.display(reading)
        self.events.display(every_moment(reading, summary), reading.corrected)
        self.figures.display(panels(case, summary))
        self.shapes.display(case, reading.corrected, loader.groups or [])
        self.commands["Report"].setEnabled(bool(loader.editor))
        if (news := " ".join([loader.error, *case.notes]).strip()) != self._news:
            self._news = news
            self.status.setText(news)
        self._set_cursor(self.cursor_s, SAME_BEAT_S)

    def _set_cursor(self, t: float, snap_s: float) -> None:
        corrected, start_s = self.reading.corrected, self._strip_start_s
        beat = corrected.beat_near(t, snap_s)
        t = self.cursor_s = t if beat is None else float(corrected.times[beat])
        self.timeline.go_to(t)
        self.page.display(self.case, self.reading, t, Span(start_s, start_s + STRIP_S))
        self.shapes.follow(t)
        self.strip.display(self.case, corrected, start_s, t, self.moment)
        alarm = self.moment.alarm if self.moment else None
        self.corrector.choose(self.loader.editor, t, self.shapes.chosen, alarm)

    def _open_moment(self, moment: Moment) -> None:
        self.go_to(moment.shown_s, moment)

    def _pick_on_strip(self, t: float) -> None:
        if 0 <= t < self.case.duration_s:
            self._set_cursor(t, 2 * SAME_BEAT_S)

    def _step_beat(self, by: int) -> None:
        times = self.reading.corrected.times
        for t in (times[times > self.cursor_s][:1] if by > 0 else times[times < self.cursor_s][-1:]).tolist():
            if EDGE_S <= t - self._strip_start_s <= STRIP_S - EDGE_S:
                self._set_cursor(t, 0)
            else:
                self.go_to(t)

    def _step_strip(self, by: int) -> None:
        self.go_to(self._strip_start_s + STRIP_S / 2 + by * STRIP_S)

    def _step_page(self, by: int) -> None:
        self.go_to(self.page.start_s + by * self.page.page_s + STRIP_S / 2)

    def _go_to_entry(self) -> None:
        parts = reversed(self.time_entry.text().split(":"))
        self.go_to(sum(int(part) * 60**place for place, part in enumerate(parts)))
        self.time_entry.clear()
        self.setFocus()

    def _reload(self) -> None:
        try:
            case = self.case.reopened()
        except BedsideError as error:
            self.status.setText(str(error))
            return
        self.loader.stop()
        self._attach(case)
        self.go_to(self.cursor_s)

    def _save_report(self) -> None:
        write = partial(write_report, self.case, self.reading)
        ask_and_save(self, f"{self.case.info.name}-report", ("pdf", "html"), write, self.status.setText)

    def _save_strip(self) -> None:
        if strip := self.strip.view.canvas.strip:
            name = f"{strip.info.name}-{strip.start_s:.0f}s"
            ask_and_save(self, name, ("pdf", "png"), partial(save_strip, strip), self.status.setText)

    def _connect(self) -> None:
        for view in (self.timeline, self.page, self.shapes):
            view.picked.connect(self.go_to)
        self.events.picked.connect(self._open_moment)
        self.timeline.alarm_picked.connect(lambda alarm: self._open_moment(self.events.moment_of(alarm)))
        self.strip.view.canvas.picked.connect(self._pick_on_strip)
        self.page.paged.connect(self._step_page)
        self.time_entry.returnPressed.connect(self._go_to_entry)
        self.corrector.changed.connect(self.refresh)
        self.corrector.said.connect(self.status.setText)
        steps = {
            "beat": ("Left", "Right", self._step_beat),
            "strip": ("Shift+Left", "Shift+Right", self._step_strip),
            "page": ("PgUp", "PgDown", self._step_page),
            "event": ("Up", "Down", lambda by: self.events.step(by, self.cursor_s)),
            "beat of the group": (",", ".", self.shapes.step),
        }
        for name, (back, forward, step) in steps.items():
            self.commands.add(f"Previous {name}", back, partial(step, -1))
            self.commands.add(f"Next {name}", forward, partial(step, 1))
        self.commands.add("Start", "Home", lambda: self.go_to(0))
        self.commands.add("End", "End", lambda: self.go_to(self.case.duration_s))
        self.commands.add("Go to", "Ctrl+G", self.time_entry.setFocus)
        self.commands.add("Filter", "Ctrl+F", self.events.search.setFocus)
        self.commands.add("Read on", "F5", self._reload)

    def _lay_out(self) -> None:
        bar = QToolBar()
        self.corrector = Corrector(self.commands, bar)
        bar.addAction(self.commands.add("Report", "Ctrl+P", self._save_report))
        bar.addAction(self.commands.add("Save strip", "Ctrl+S", self._save_strip))
        self.time_entry.setPlaceholderText("Go to H:MM:SS")
        self.time_entry.setValidator(QRegularExpressionValidator(r"[0-9]{1,6}(:[0-9]{1,2}){0,2}", self))
        self.time_entry.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.time_entry.setFixedWidth(130)
        self.progress.setFixedSize(260, 18)
        for title, view in {"Page": self.page, "Shapes": self.shapes, "Figures": self.figures}.items():
            self.tabs.addTab(view, title)
        self.tabs.setCornerWidget(self.page.choices)
        self.tabs.currentChanged.connect(lambda _: self.page.choices.setVisible(self.page.isVisible()))
        overviews = _split(Qt.Orientation.Horizontal, {self.tabs: 5, self.events: 2})
        disclaimer = Label(13)
        disclaimer.setText(f"Machine-made. {DISCLAIMER}")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 2)
        layout.setSpacing(4)
        layout.addLayout(_row(self._title, self.progress, self.time_entry))
        layout.addWidget(self.timeline)
        layout.addWidget(_split(Qt.Orientation.Vertical, {overviews: 4, self.strip: 3}), 1)
        layout.addWidget(bar)
        layout.addLayout(_row(self.status, disclaimer))


def _row(widest: QWidget, *others: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    row.addWidget(widest, 1)
    for widget in others:
        row.addWidget(widget)
    return row


def _split(direction: Qt.Orientation, shares: dict[QWidget, int]) -> QSplitter:
    splitter = QSplitter(direction)
    for widget in shares:
        splitter.addWidget(widget)
    splitter.setSizes([1000 * share for share in shares.values()])
    return splitter
