"""The ward's window. It only draws: each bed's analysis, the network and the sound have their own threads."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from time import monotonic

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QKeySequence, QPalette, QResizeEvent
from PySide6.QtWidgets import QDialog, QGridLayout, QToolBar, QWidget

from monitor.events import Alarm, Event
from monitor.gui.background import BackgroundTasks, log_aside
from monitor.gui.banner import is_lit
from monitor.gui.bed.bed_view import BedView
from monitor.gui.bed.patient_menu import PatientChange
from monitor.gui.commands import Commands
from monitor.gui.speaker import Speaker
from monitor.gui.status import Footer
from monitor.gui.style import BLACK, SHEET
from monitor.gui.ward.alarm_list import AlarmList
from monitor.gui.ward.bed_dialogs import AddDialog, RemoveDialog, SaveDialog
from monitor.gui.ward.grid import Grid
from monitor.gui.ward.headline import Headline
from monitor.gui.ward.sector import LOOK_S
from monitor.live.preferences import Display
from monitor.live.ringer import Ringer
from monitor.ward.beds import MANY_BEDS, News, Ward, WardAlarm, bed_title
from monitor.ward.local_bed import LocalBed
from monitor.ward.place import Place
from monitor.ward.plan import BedPlan
from monitor.ward.sound import WardSound

FRAME_MS = 30  # 30 frames a second, with a tenth to spare for late ones
CROWDED_FRAME_SHARE = 1.3  # of that time, with more than MANY_BEDS: their small traces need no more than 25
LIST_S = 1.0  # the list is slow to draw, so a medium alarm waits this long for it, though not for its sector
LEAST_SIZE = QSize(1024, 600)
FIRST_SIZE = QSize(1920, 1080)
CLOSING_S = 5.0  # how long closing waits for files that are being saved
LIST_SHARE = 0.18  # of the window's width
LEAST_LIST_PX = 250
ACKNOWLEDGE_PX = 240  # whichever bed the button names, its neighbours stay put
LEAST_VIEW_PX = 640
LIST_HEIGHT_SHARE = 0.2  # of the window's, under an open bed
ROOM_FOR_BOTH_PX = 720  # in a lower window an open bed takes the list's place
KEYS_SHARED_WITH_A_BED = {"Acknowledge": "A", "Audio pause": "M"}  # an open bed has them for itself

Save = Callable[[list[BedPlan], Path], None]


class WardWindow(QWidget):
    def __init__(self, ward: Ward, display: Display, save: Save, path: Path | None = None) -> None:
        """`display` is for a bed's full view. `path` is the ward's file, if it has one."""
        super().__init__()
        self.setWindowTitle("Ward – Bedside")
        self.setPalette(QPalette(BLACK, BLACK))
        self.ward, self._display, self._save, self._path = ward, display, save, path
        self._saved = ward.plans
        self.commands, self.tasks, self.footer = Commands(self), BackgroundTasks(self.say), Footer()
        self.headline, self.alarm_list = Headline(ward), AlarmList()
        self.grid = Grid("Waiting for beds." if ward.station else "No beds. Add one with Ctrl+N.")
        self.open_bed: Place | None = None
        self.view: BedView | None = None  # made when first needed, and then kept
        self.dialog: QDialog | None = None
        self._failed: set[Place | None] = set()
        self._lay_out()
        self.grid.chosen.connect(lambda bed: self.choose(None if bed is self.open_bed else bed))
        for part in (self.alarm_list, self.headline.patient, self.headline.technical):
            part.chosen.connect(self._choose_by_name)
        self.speaker, self._sound = Speaker(), WardSound(ward)
        self._ringer = Ringer(self._sound.tone_due, self.speaker.play)
        self._drawn_s, self._alarms_shown_s = monotonic(), -math.inf
        self._urgent: list[WardAlarm] = []
        self._list_drawn_s = -math.inf
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        """Alarms come first. A part that fails raises a fault, and stops no other."""
        wall_s = monotonic()
        elapsed_s, self._drawn_s = wall_s - self._drawn_s, wall_s
        news_of_all = self.ward.catch_up()
        news = {item.bed: item.events for item in news_of_all if item.bed and item.feed is item.bed.feed}
        if self._alarms_need_showing(news_of_all, wall_s):
            self._guarded(None, self._show_alarms, wall_s)
        self._guarded(None, self.grid.show_beds, self.ward.beds, self.ward.listed_count)
        for bed, sector in self.grid.sectors.items():
            events = news.get(bed, ())
            self._guarded(bed, sector.show_state, events, wall_s)
            self._guarded(bed, sector.advance, events, elapsed_s)
        if self.open_bed:
            self._guarded(self.open_bed, self._draw_view, news.get(self.open_bed, ()), elapsed_s, wall_s)
        self._pace(len(self.grid.sectors))
        self.tasks.collect()
        unsaved = "The beds have changed: Save ward keeps them." if self.ward.plans != self._saved else ""
        self.footer.expire(wall_s, self.tasks.slow_words(wall_s) or unsaved)

    def choose(self, bed: Place | None) -> None:
        """Opens a bed's full view beside the sectors, or with None closes it."""
        if bed and self.view:
            self.view.show_bed(bed.feed, bed.readout)
        elif bed:
            self.view = BedView(bed.feed, bed.readout, self._display)
            self.view.patient_changing.connect(self._change_patient)
            self._layout.addWidget(self.view, 1, 1)
        if self.view:
            self.view.dialogs.dismiss()
            self.view.setVisible(bed is not None)
        self.open_bed = bed
        for sector in self.grid.sectors.values():
            sector.set_open(sector.bed is bed)
        for name, key in KEYS_SHARED_WITH_A_BED.items():
            self.commands[name].setShortcut(QKeySequence() if bed else key)
        for name in ("Close bed", "Remove bed"):
            self.commands[name].setEnabled(bed is not None)
        self._share_room()

    def say(self, message: str) -> None:
        self.footer.say(message, monotonic())

    def report_failure(self, error: BaseException, bed: Place | None = None) -> None:
        if bed not in self._failed:
            self._failed.add(bed)
            log_aside("the display failed", error)
            self.ward.report_fault(bed, "display", f"the display failed ({error!r}): restart Bedside")

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_room()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self._ringer.close()
        self.speaker.close()
        self._show_dialog(None)
        self.hide()  # a screen that has stopped must not pass for a monitor
        self.choose(None)
        self.tasks.finish(CLOSING_S)
        if self.view:
            self.view.tasks.finish(CLOSING_S)
        event.accept()

    def _pace(self, beds: int) -> None:
        interval_ms = round(FRAME_MS * (CROWDED_FRAME_SHARE if beds > MANY_BEDS else 1))
        if interval_ms != self._timer.interval():
            self._timer.setInterval(interval_ms)

    def _guarded(self, bed: Place | None, step: Callable[..., None], *arguments: object) -> None:
        try:
            step(*arguments)
        except Exception as error:
            self.report_failure(error, bed)

    @property
    def _audible(self) -> bool:
        return self.speaker.available and self._ringer.working

    def _alarms_need_showing(self, news: list[News], wall_s: float) -> bool:
        flashes = any(
            is_lit(each, wall_s) != is_lit(each, self._alarms_shown_s) for each in ("high", "medium")
        )
        changed = any(isinstance(event, Alarm) for item in news for event in item.events)
        return changed or flashes or wall_s - self._alarms_shown_s >= LOOK_S

    def _show_alarms(self, wall_s: float) -> None:
        self._alarms_shown_s = wall_s
        alarms = self.ward.alarms()
        sounding = self._sound.audible(alarms, wall_s)[:1]
        self.headline.display([*sounding, *alarms], wall_s, audible=self._audible)
        urgent = [
            alarm for alarm in alarms if alarm.entry.alarm.priority != "medium" or alarm.entry.acknowledged
        ]
        if urgent != self._urgent or wall_s - self._list_drawn_s >= LIST_S:
            self._urgent, self._list_drawn_s = urgent, wall_s
            self.alarm_list.display(alarms, self.ward.past, self.ward.hears_a_bed)
        self._sound.name_first(alarms, wall_s)
        whose = f" {bed_title(self._sound.named.bed_name)}" if self._sound.named else ""
        self.commands["Acknowledge"].setIconText(f"Acknowledge{whose}".replace("&", "&&"))
        if not sounding:
            self.speaker.stop()

    def _draw_view(self, events: Sequence[Event], elapsed_s: float, wall_s: float) -> None:
        bed, view = self.open_bed, self.view
        if not (bed and view and bed in self.grid.sectors):
            self.choose(None)
            return
        if view.feed is not bed.feed:
            view.show_bed(bed.feed, bed.readout)
        view.draw(events, elapsed_s, wall_s, self._audible)

    def _choose_by_name(self, name: str) -> None:
        if (
            bed := next((bed for bed in self.ward.beds if bed.name == name), None)
        ) and bed is not self.open_bed:
            self.choose(bed)

    def _change_patient(self, change: PatientChange) -> None:
        if isinstance(bed := self.open_bed, LocalBed):
            self.tasks.run(
                f"changing the patient of {bed_title(bed.name)}", partial(bed.change_patient, change)
            )

    def _toggle_pause(self) -> None:
        self._sound.toggle_pause(wall_s := monotonic())
        self._show_alarms(wall_s)  # which stops the burst that is playing

    def _remove(self) -> None:
        if self.open_bed:
            self._show_dialog(RemoveDialog(self, self.ward, self.open_bed))

    def _choose_file(self) -> None:
        self._show_dialog(SaveDialog(self, self._path or Path("ward.toml"), self._save_as))

    def _save_as(self, path: Path) -> None:
        plans = self.ward.plans

        def saved(_: object) -> None:
            self._saved, self._path = plans, path
            self.say(f"Saved {path}")

        self.tasks.run("saving the ward", partial(self._save, plans, path), saved, in_turn=True)

    def _show_dialog(self, dialog: QDialog | None) -> None:
        if self.dialog:
            self.dialog.close()
            self.dialog.deleteLater()
        self.dialog = dialog
        if dialog:
            dialog.setStyleSheet(SHEET)
            dialog.show()

    def _toolbar(self) -> QToolBar:
        bar, add = QToolBar(), self.commands.add
        bar.setStyleSheet(SHEET)
        bar.addAction(add("Acknowledge", "A", lambda: self._sound.acknowledge_named(monotonic())))
        bar.widgetForAction(self.commands["Acknowledge"]).setFixedWidth(ACKNOWLEDGE_PX)
        self.commands["Acknowledge"].setAutoRepeat(False)  # a key held down must not go from bed to bed
        bar.addAction(add("Audio pause", "M", self._toggle_pause))
        bar.addAction(add("Close bed", "Esc", partial(self.choose, None)))
        bar.addAction(
            add("Add bed", "Ctrl+N", lambda: self._show_dialog(AddDialog(self, self.tasks, self.ward)))
        )
        bar.addAction(add("Remove bed", "Del", self._remove))
        bar.addAction(add("Save ward", "Ctrl+Shift+S", self._choose_file))
        full_screen = Qt.WindowState.WindowFullScreen
        bar.addAction(
            add("Full screen", "F11", lambda: self.setWindowState(self.windowState() ^ full_screen))
        )
        return bar

    def _lay_out(self) -> None:
        layout = self._layout = QGridLayout(self)
        layout.setSizeConstraint(QGridLayout.SizeConstraint.SetNoConstraint)
        layout.setContentsMargins(6, 4, 6, 2)
        layout.setSpacing(4)
        layout.addWidget(self.headline, 0, 0, 1, 2)
        layout.addWidget(self.grid, 1, 0, 2, 1)
        layout.addWidget(self.alarm_list, 2, 1)
        layout.addWidget(self._toolbar(), 3, 0, 1, 2)
        layout.addWidget(self.footer, 4, 0, 1, 2)
        layout.setColumnStretch(0, 1)
        self.setMinimumSize(LEAST_SIZE)
        self.resize(self.screen().availableSize().boundedTo(FIRST_SIZE))
        self.choose(None)

    def _share_room(self) -> None:
        is_open = self.open_bed is not None
        list_px = max(LEAST_LIST_PX, round(LIST_SHARE * self.width()))
        beside_px = max(LEAST_VIEW_PX, self.width() // 2) if is_open else list_px
        self.grid.lent_px = beside_px - list_px
        for part in filter(None, (self.view, self.alarm_list)):
            part.setFixedWidth(beside_px)
        self.alarm_list.setMaximumHeight(round(self.height() * (LIST_HEIGHT_SHARE if is_open else 1)))
        self.alarm_list.setVisible(not is_open or self.height() >= ROOM_FOR_BOTH_PX)
        self._layout.setRowStretch(1, int(is_open))
        self._layout.setRowStretch(2, int(not is_open))
