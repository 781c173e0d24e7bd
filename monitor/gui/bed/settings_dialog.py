"""Limits, a switch for each alarm, leads, filters and models."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple, get_args

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from dsp.base import BedsideError
from models.catalog import Role, choices
from monitor.alarms.names import PRIORITY, SWITCHABLE
from monitor.gui.form_dialog import Buttons, FormDialog
from monitor.gui.style import Label
from monitor.live.board import MARKS, spoken
from monitor.live.preferences import Display
from monitor.settings import RANGES, Limits, Settings

# A page is its columns, and a column names each limit in it.
LIMIT_PAGES = {
    "Rate, lethal": (
        {
            "brady_bpm": "Low heart rate",
            "tachy_bpm": "High heart rate",
            "extreme_brady_bpm": "Extreme brady under",
            "extreme_brady_beats": "Extreme brady for",
            "extreme_tachy_bpm": "Extreme tachy over",
            "extreme_tachy_beats": "Extreme tachy for",
        },
        {
            "asystole_s": "Asystole after",
            "pause_s": "Pause after",
            "vf_s": "VF after",
            "vt_bpm": "VT from",
            "vt_beats": "VT for",
        },
    ),
    "Rhythm": (
        {
            "vent_rhythm_beats": "Ventricular rhythm for",
            "pvc_per_min": "PVCs over",
            "bigeminy_cycles": "Bigeminy for",
            "trigeminy_cycles": "Trigeminy for",
            "ectopy_timeout_s": "Ectopy alarms rest",
        },
        {
            "svt_bpm": "SVT from",
            "svt_beats": "SVT for",
            "no_capture_intervals": "No capture after",
        },
    ),
    "Atria": (
        {"af_s": "AF after", "flutter_s": "Flutter after"},
        {
            "av_block_p_waves": "Blocked P waves",
            "av_block_s": "Blocked within",
            "complete_block_s": "Complete block after",
        },
    ),
    "ST, QT, other": (
        {
            "st_mv": "ST moved by",
            "st_s": "ST moved for",
            "qtc_ms": "QTc over",
            "qtc_rise_ms": "QTc risen by",
            "qtc_s": "QTc high for",
        },
        {"no_signal_s": "No signal after", "audio_pause_s": "Audio pause lasts"},
    ),
}
MODELS = {role: choices(role) for role in get_args(Role)}  # listed once, since that reads a folder
SWITCH_ROWS = 6
ALWAYS_ON = "ASYSTOLE, VF and the technical alarms cannot be switched off."


class Unit(NamedTuple):
    words: str
    decimals: int = 0
    step: float = 1


# By the last word of a setting's name.
UNITS = {
    "bpm": Unit("/min"),
    "min": Unit("/min"),
    "beats": Unit("beats"),
    "waves": Unit("waves"),
    "cycles": Unit("cycles"),
    "intervals": Unit("intervals", decimals=2, step=0.05),
    "mv": Unit("mV", decimals=2, step=0.01),
    "ms": Unit("ms", step=5),
    "s": Unit("s", decimals=1),
    "q": Unit("", decimals=1),
}


class Choice(NamedTuple):
    settings: Settings
    highpass_hz: float
    leads: tuple[str, ...]


class SettingsDialog(FormDialog):
    def __init__(
        self, parent: QWidget, present: Choice, offered: Sequence[str], apply: Callable[[Choice], None]
    ) -> None:
        """`offered` are the leads that could be used."""
        super().__init__(parent, "Settings", Buttons.Ok | Buttons.RestoreDefaults)
        self._present, self._apply, leads = present, apply, present.leads
        self.numbers = {name: _spin(name) for name in RANGES}
        self.switches = {name: QCheckBox(f"{MARKS[PRIORITY[name]]} {spoken(name)}") for name in SWITCHABLE}
        self.paced = QCheckBox("The patient has a pacemaker")
        self.lists = {
            "first": _list({name: name for name in offered or leads[:1]}),
            "second": _list({"None": None} | {name: name for name in offered or leads[1:]}),
            "mains": _list({"Automatic": None, "50 Hz": 50, "60 Hz": 60}),
            "highpass_hz": _list({"0.5 Hz, a steady baseline": 0.5, "0.05 Hz, a true ST segment": 0.05}),
        }
        for place, lead in zip(("first", "second"), [*leads, None], strict=False):
            _choose(self.lists[place], lead)
            self.lists[place].setEnabled(len(offered) > 1)
        self.models = {role: _list({name: name for name in names}) for role, names in MODELS.items()}
        for models in self.models.values():
            models.setEditable(True)  # for the path of a trained model
        self.buttons.button(Buttons.RestoreDefaults).clicked.connect(self._restore_defaults)
        self.tabs = self._tabs()
        layout = QVBoxLayout(self)
        for part in (self.tabs, self.paced, self.problem, self.buttons):
            layout.addWidget(part)
        self._fill(present.settings, present.highpass_hz)

    def submit(self) -> None:
        chosen = {name: box.currentData() for name, box in self.lists.items()}
        leads = tuple(dict.fromkeys(filter(None, (chosen["first"], chosen["second"]))))
        try:
            settings = replace(
                self._present.settings,
                limits=self._limits(),
                mains=chosen["mains"],
                notch_q=self.numbers["notch_q"].value(),
                paced=self.paced.isChecked(),
                **{f"{role}_model": box.currentText().strip() for role, box in self.models.items()},
            )
        except BedsideError as error:
            self.problem.setText(str(error))
        else:
            self._apply(Choice(settings, chosen["highpass_hz"], leads))

    def _limits(self) -> Limits:
        kinds: dict[str, Any] = {limit.name: limit.type for limit in fields(Limits) if limit.name in RANGES}
        off = tuple(name for name, switch in self.switches.items() if not switch.isChecked())
        return Limits(
            alarms_off=off, **{name: kind(self.numbers[name].value()) for name, kind in kinds.items()}
        )

    def _restore_defaults(self) -> None:
        """A pacemaker is a fact about the patient, so it stays."""
        self._fill(Settings(paced=self.paced.isChecked()), Display.highpass_hz)

    def _fill(self, settings: Settings, highpass_hz: float) -> None:
        for name, spin in self.numbers.items():
            spin.setValue(getattr(settings if hasattr(settings, name) else settings.limits, name))
        for name, switch in self.switches.items():
            switch.setChecked(name not in settings.limits.alarms_off)
        self.paced.setChecked(settings.paced)
        _choose(self.lists["mains"], settings.mains)
        _choose(self.lists["highpass_hz"], highpass_hz)
        for role, models in self.models.items():
            models.setCurrentText(getattr(settings, f"{role}_model"))

    def _tabs(self) -> QTabWidget:
        tabs = QTabWidget()
        for title, columns in LIMIT_PAGES.items():
            forms = ({words: self.numbers[name] for name, words in column.items()} for column in columns)
            tabs.addTab(_page(*forms), title)
        tabs.addTab(self._switch_page(), "Alarms on")
        signal: dict[str, Any] = {
            "First lead": self.lists["first"],
            "Second lead": self.lists["second"],
            "Mains": self.lists["mains"],
            "Notch Q": self.numbers["notch_q"],
            "Display high-pass": self.lists["highpass_hz"],
        }
        tabs.addTab(_page(signal), "Leads, filters")
        models = {f"{role.capitalize()} model, or its file": box for role, box in self.models.items()}
        tabs.addTab(_page(models), "Models")
        return tabs

    def _switch_page(self) -> QWidget:
        page, note = QWidget(), Label()
        note.setText(ALWAYS_ON)
        grid = QGridLayout(page)
        for place, switch in enumerate(self.switches.values()):
            column, row = divmod(place, SWITCH_ROWS)
            grid.addWidget(switch, row, column)
        grid.addWidget(note, SWITCH_ROWS, 0, 1, -1)
        return page


def _page(*columns: dict[str, Any]) -> QWidget:
    page = QWidget()
    layout = QHBoxLayout(page)
    layout.setSpacing(24)
    for rows in columns:
        layout.addLayout(form := QFormLayout())
        form.setSpacing(4)
        for words, widget in rows.items():
            form.addRow(words, widget)
    return page


def _spin(name: str) -> QDoubleSpinBox:
    unit = UNITS[name.rpartition("_")[2]]
    spin = QDoubleSpinBox(decimals=unit.decimals, singleStep=unit.step, suffix=f" {unit.words}")
    spin.setRange(*RANGES[name])
    return spin


def _list(items: dict[str, Any]) -> QComboBox:
    box = QComboBox()
    for text, value in items.items():
        box.addItem(text, value)
    return box


def _choose(box: QComboBox, value: object) -> None:
    box.setCurrentIndex(next(i for i in range(box.count()) if box.itemData(i) == value))
