"""The review's window. Every view shows one moment, the cursor, and a click in any of them moves it."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLineEdit,
    QProgressBar,
    QSplitter,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from dsp.base import BedsideError, Floats
from monitor.gui.commands import Commands
from monitor.gui.review.corrector import Chosen, Corrector
from monitor.gui.review.event_list import EventList
from monitor.gui.review.overviews import Overviews
from monitor.gui.review.saving import ask_and_save, write_report
from monitor.gui.review.selection import Selection
from monitor.gui.review.strip_panel import StripPanel
from monitor.gui.review.timeline import Timeline
from monitor.gui.strip_file import save_strip
from monitor.gui.style import DISCLAIMER, SHEET, WHITE, Label, Line
from monitor.live.history import STRIP_S
from monitor.review.actions import beats_between
from monitor.review.case import Case
from monitor.review.clock import lasting
from monitor.review.corrections import StripChoice
from monitor.review.episodes import Episode
from monitor.review.findings import SAME_BEAT_S
from monitor.review.kinds import RUNS
from monitor.review.loader import Loader
from monitor.review.moments import LEAD_IN_S, Moment, every_moment, shown_s
from monitor.review.reading import Reading
from monitor.review.report.details import details_of
from monitor.review.strips import cut_strip
from replay.annotations import Span

AS_MONITORED = "As monitored"
POLL_MS = 100
SNAP_S = 1.5  # a click on an overview goes to a beat this near
EDGE_S = 0.5  # the strip moves once the cursor is this near its edge
OPENING_SIZE = QSize(1360, 920)
_SHEET = f"""{SHEET}
QLineEdit, QPlainTextEdit {{ background: #222c35; padding: 5px; border: 0; border-radius: 3px; }}
QListView, QTableView, QPlainTextEdit {{ font-size: 13px; gridline-color: #222c35; }}
QListView::item:selected, QTableView::item:selected {{ background: #2b3d4b; }}
QHeaderView::section {{ background: #222c35; border: 0; padding: 3px; font-size: 13px; }}
QTableView::indicator {{ width: 11px; height: 11px; border: 1px solid #9aa4ad; }}
QTableView::indicator:checked {{ background: #35e06b; }}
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
        self.setFocusPolicy(
            Qt.FocusPolicy.ClickFocus
        )  # a click on any view takes the keys back from a text field
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.cursor_s, self._strip_start_s = 0.0, 0.0
        self.moment: Moment | None = None
        self.selection = Selection()
        self.commands, self.progress, self.status = Commands(self), QProgressBar(), Line(13, WHITE)
        self.timeline, self.overviews = Timeline(), Overviews(case.info.leads)
        self.events, self.strip = EventList(), StripPanel(case.info)
        self.time_entry, self._title = QLineEdit(), Line(15, WHITE, bold=True)
        self._lay_out()
        self._attach(case)
        self._connect()
        self.go_to(start_s if start_s is not None else case.duration_s if case.growing else 0)
        self.resize(self.screen().availableSize().boundedTo(OPENING_SIZE))
        self._timer = QTimer(self, interval=POLL_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        """Shows whatever the analysis or a correction has changed."""
        loader = self.loader
        stage = loader.stage  # read first, so that whatever it ended with is seen below
        reading = loader.as_monitored if self.commands[AS_MONITORED].isChecked() else loader.reading
        if (state := (reading, loader.groups, loader.error)) != self._shown:
            self._shown = state
            self._display(reading)
        self.progress.setVisible(bool(stage))
        self.progress.setFormat(f"{stage} %p%")
        self.progress.setValue(min(100, int(100 * loader.done_s / self.case.duration_s)))

    def go_to(self, t: float, moment: Moment | None = None) -> None:
        """Brings the strip to `t`, and the cursor to the nearest beat. An episode stays chosen."""
        duration_s, length_s = self.case.duration_s, self.strip.length_s
        t = min(max(0, t), duration_s - SAME_BEAT_S)
        self._strip_start_s = max(0, min(t - (LEAD_IN_S if moment else length_s / 2), duration_s - length_s))
        if moment or not isinstance(self.moment, Episode):
            self.moment = moment
            self.events.mark(moment)
        self._set_cursor(t, SNAP_S)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self._leave_case()
        event.accept()

    def _leave_case(self) -> None:
        self.overviews.form.save_typed()
        self.loader.stop()
        if self.loader.editor:
            self.loader.editor.update_reference()

    def _attach(self, case: Case) -> None:
        self.case, self.loader = case, Loader(case)
        self._shown = None
        self._news = ""
        self.time_entry.setPlaceholderText("Go to time of day" if case.clock.began else "Go to H:MM:SS")
        self.setWindowTitle(f"Bedside review: {case.info.name}")
        marks = [
            "SIMULATED, not a patient" if case.info.kind == "simulated" else "REVIEW, not live",
            f"{case.info.name}, {lasting(case.duration_s)}",
            f"from {case.clock.in_full(0)}" if case.clock.began else "",
            "from its log" if case.log else "",
            "F5 reads on" if case.growing else "",
        ]
        self._title.setText("  ·  ".join(filter(None, marks)))
        self.refresh()

    def _display(self, reading: Reading) -> None:
        case, loader, self.reading = self.case, self.loader, reading
        self.timeline.display(case, reading)
        self.events.display(every_moment(reading, case.diary.entries), reading, case.clock)
        self.moment = self.moment and self.events.successor(self.moment)
        self.overviews.shapes.display(
            reading, loader.groups or [], loader.waveforms if loader.groups else None
        )
        self.overviews.form.setEnabled(reading is not loader.as_monitored)
        self.commands["Report"].setEnabled(bool(loader.editor))
        if (news := " ".join([loader.error, *case.notes]).strip()) != self._news:
            self._news = news
            self.status.setText(news)
        self._set_cursor(self.cursor_s, SAME_BEAT_S)

    def _show_beat(self) -> None:
        """At once on the strip. The timeline and the list follow when the keys rest, as they take longer."""
        self.reading = self.loader.reading
        self._set_cursor(self.cursor_s, SAME_BEAT_S)
        self._timer.start()

    def _set_cursor(self, t: float, snap_s: float) -> None:
        beat = self.reading.corrected.beat_near(t, snap_s)
        self.cursor_s = t if beat is None else float(self.reading.corrected.times[beat])
        self._show_place()

    def _show_place(self) -> None:
        case, reading, t, start_s, moment = (
            self.case,
            self.reading,
            self.cursor_s,
            self._strip_start_s,
            self.moment,
        )
        selected = self.selection.span(t)
        span = selected or (Span(moment.t, moment.end_s) if isinstance(moment, Episode) else None)
        self.timeline.go_to(t, span)
        self.overviews.display(case, reading, t, Span(start_s, start_s + self.strip.length_s), span, selected)
        self.strip.display(case, reading, start_s, t, moment, span)
        editor = None if reading is self.loader.as_monitored else self.loader.editor
        self.corrector.choose(
            Chosen(editor, t, self._chosen_beats(selected), span, moment, lambda: self.events.shown)
        )

    def _chosen_beats(self, selected: Span | None) -> Floats | None:
        """Those picked in the histogram, of the selection, of the chosen run, or of the cursor's group."""
        moment, group = self.moment, self.overviews.shapes.chosen
        if self.overviews.picked_beats is not None:
            return self.overviews.picked_beats
        if isinstance(moment, Episode) and moment.kind in RUNS and moment.t <= self.cursor_s <= moment.end_s:
            selected = selected or Span(moment.t, moment.end_s)
        return beats_between(self.reading, selected) if selected else group.times if group else None

    def _open_moment(self, moment: Moment) -> None:
        self.selection.clear()
        self.go_to(shown_s(moment), moment)

    def _pick(self, t: float) -> None:
        self.selection.leave_for(t)
        self.go_to(t)

    def _pick_on_strip(self, t: float) -> None:
        self.selection.leave_for(t)
        if 0 <= t < self.case.duration_s:
            self._set_cursor(t, 2 * SAME_BEAT_S)

    def _pick_from_histogram(self) -> None:
        beats = self.overviews.rr.beats
        self.go_to(self.cursor_s if beats is None else float(beats[0]))

    def _select(self, from_s: float, to_s: float | None = None) -> None:
        def inside(t: float) -> float:
            return min(max(t, 0), self.case.duration_s)

        self.selection.set(inside(from_s), None if to_s is None else inside(to_s))
        self._show_place()

    def _end_selection(self) -> None:
        self.selection.end_at(self.cursor_s)
        self._show_place()

    def _after_marking(self) -> None:
        self.selection.go_on(self.cursor_s)
        self._show_place()

    def _resize_chosen(self, span: Span) -> None:
        if isinstance(self.moment, Episode) and not self.selection.span(self.cursor_s):
            self.corrector.move(self.moment, span)
        else:
            self._select(span.start, span.end)

    def _choose_nothing(self) -> None:
        self.setFocus()
        self.selection.clear()
        self.overviews.rr.drop_pick()
        self.moment = None
        self.events.mark(None)
        self._show_place()

    def _step_beat(self, by: int) -> None:
        times = self.reading.corrected.times
        for t in (times[times > self.cursor_s][:1] if by > 0 else times[times < self.cursor_s][-1:]).tolist():
            if EDGE_S <= t - self._strip_start_s <= self.strip.length_s - EDGE_S:
                self._set_cursor(t, 0)
            else:
                self.go_to(t)

    def _step_strip(self, by: int) -> None:
        self.go_to(self._strip_start_s + (by + 0.5) * self.strip.length_s)

    def _step_page(self, by: int) -> None:
        page = self.overviews.page
        self.go_to(page.start_s + by * page.page_s + self.strip.length_s / 2)

    def _fit_strip(self) -> None:
        if self._strip_start_s <= self.cursor_s <= self._strip_start_s + self.strip.length_s:
            self._show_place()
        else:
            self.go_to(self.cursor_s)

    def _go_to_entry(self) -> None:
        clock, text = self.case.clock, self.time_entry.text()
        if (t := clock.typed(text, self.cursor_s)) is None:
            other_way = ", or after a + a time from its start" * bool(clock.began)
            whole = f"{clock.short(0)} to {clock.short(clock.duration_s)}"
            self.status.setText(f"{text} is not in this recording: give a time from {whole}{other_way}.")
            return
        self.go_to(t)
        self.time_entry.clear()
        self.setFocus()

    def _keep_strip(self) -> None:
        t, form = self.cursor_s, self.overviews.form
        if self.corrector.make(lambda _: [StripChoice(t, True, "")], "Strip added to the report"):
            self.overviews.tabs.setCurrentWidget(form)
            form.ask_caption(t)

    def _reload(self) -> None:
        try:
            case = self.case.reopened()
        except BedsideError as error:
            self.status.setText(str(error))
            return
        self._leave_case()
        self._attach(case)
        self.go_to(self.cursor_s)

    def _save_report(self) -> None:
        self.overviews.form.save_typed()
        write = partial(write_report, self.case, self.loader.reading)
        ask_and_save(self, f"{self.case.info.name}-report", ("pdf", "html"), write, self.status.setText)

    def _save_strip(self) -> None:
        if shown := self.strip.view.canvas.strip:
            case, reading = self.case, self.reading
            start_s = max(
                shown.start_s, self.cursor_s + LEAD_IN_S - STRIP_S
            )  # a page holds less than a wide window

            def save(path: Path) -> None:
                strip = cut_strip(
                    case, reading, Span(start_s, start_s + STRIP_S), shown.highpass_hz, shown.alarm
                )
                save_strip(strip, path, patient=details_of(case, reading).patient)

            ask_and_save(self, f"{case.info.name}-{start_s:.0f}s", ("pdf", "png"), save, self.status.setText)

    def _connect(self) -> None:
        views, canvas = self.overviews, self.strip.view.canvas
        for view in (self.timeline, views.page, views.shapes, views.beat_row, views.form):
            view.picked.connect(self._pick)
        for dragged in (self.timeline.dragged, views.page.dragged, canvas.dragged):
            dragged.connect(self._select)
        self.events.picked.connect(self._open_moment)
        self.timeline.moment_picked.connect(self._open_moment)
        canvas.picked.connect(self._pick_on_strip)
        views.rr.picked.connect(self._pick_from_histogram)
        views.page.paged.connect(self._step_page)
        views.page.resized.connect(self._resize_chosen)
        views.form.edited.connect(lambda edits: self.corrector.make(lambda _: edits, "The report's words"))
        views.changed.connect(self._show_place)
        self.strip.resized.connect(self._fit_strip)
        self.time_entry.returnPressed.connect(self._go_to_entry)
        self.corrector.changed.connect(self.refresh)
        self.corrector.beat_changed.connect(self._show_beat)
        self.corrector.span_used.connect(self._after_marking)
        self.corrector.said.connect(self.status.setText)
        self._add_keys()

    def _add_keys(self) -> None:
        steps = {
            "beat": ("Left", "Right", self._step_beat),
            "strip": ("Shift+Left", "Shift+Right", self._step_strip),
            "page": ("PgUp", "PgDown", self._step_page),
            "event": ("Up", "Down", lambda by: self.events.step(by, self.cursor_s)),
            "beat of the group": (",", ".", self.overviews.beat_row.step),
            "group": ("<", ">", self.overviews.shapes.step),
        }
        for name, (back, forward, step) in steps.items():
            self.commands.add(f"Previous {name}", back, partial(step, -1))
            self.commands.add(f"Next {name}", forward, partial(step, 1))
        self.commands.add("Start", "Home", lambda: self.go_to(0))
        self.commands.add("End", "End", lambda: self.go_to(self.case.duration_s))
        self.commands.add("Select from here", "[", lambda: self._select(self.cursor_s))
        self.commands.add("Select to here", "]", self._end_selection)
        self.commands.add("Select all", "Ctrl+A", lambda: self._select(0, self.case.duration_s))
        self.commands.add("Choose nothing", "Esc", self._choose_nothing)
        self.commands.add("Go to", "Ctrl+G", self.time_entry.setFocus)
        self.commands.add("Filter", "Ctrl+F", self.events.search.setFocus)
        self.commands.add("Read on", "F5", self._reload)

    def _lay_out(self) -> None:
        bar = QToolBar()
        self.corrector = Corrector(self.commands, bar)
        bar.addAction(self.commands.add("Split group", "S", self.overviews.shapes.split))
        bar.addAction(self.commands.add(AS_MONITORED, "O", self.refresh, checkable=True))
        bar.addAction(self.commands.add("Keep strip", "K", self._keep_strip))
        bar.addAction(self.commands.add("Report", "Ctrl+P", self._save_report))
        bar.addAction(self.commands.add("Save strip", "Ctrl+S", self._save_strip))
        self.time_entry.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.time_entry.setFixedWidth(140)
        self.progress.setFixedSize(260, 18)
        overviews = _split(Qt.Orientation.Horizontal, {self.overviews: 8, self.events: 3})
        disclaimer = Label(13)
        disclaimer.setText(f"Machine-made. {DISCLAIMER}")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 2)
        layout.setSpacing(4)
        layout.addLayout(_row(self._title, self.progress, self.time_entry))
        layout.addWidget(self.timeline)
        layout.addWidget(_split(Qt.Orientation.Vertical, {overviews: 3, self.strip: 2}), 1)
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
