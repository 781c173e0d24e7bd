"""Limits, leads, filters and models. The dialog blocks nothing: alarms can be answered while it is open."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any, get_args

from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from dsp.base import BedsideError
from models.catalog import Role, choices
from monitor.gui.style import ORANGE, Label
from monitor.live.preferences import Display
from monitor.settings import RANGES, Limits, Settings

LIMIT_NAMES = {
    "brady_bpm": "Low heart rate",
    "tachy_bpm": "High heart rate",
    "extreme_brady_bpm": "Extreme brady under",
    "extreme_brady_beats": "Extreme brady for",
    "extreme_tachy_bpm": "Extreme tachy over",
    "extreme_tachy_beats": "Extreme tachy for",
    "asystole_s": "Asystole after",
    "pause_s": "Pause after",
    "vf_s": "VF after",
    "vt_bpm": "VT from",
    "vt_beats": "VT for",
    "vent_rhythm_beats": "Ventricular rhythm for",
    "pvc_per_min": "PVCs over",
    "bigeminy_cycles": "Bigeminy for",
    "trigeminy_cycles": "Trigeminy for",
    "af_s": "AF after",
    "st_mv": "ST moved by",
    "st_s": "ST moved for",
    "no_signal_s": "No signal after",
    "ectopy_timeout_s": "Ectopy alarms rest",
    "audio_pause_s": "Audio pause lasts",
}
UNITS = {"bpm": "/min", "min": "/min", "mv": "mV", "q": ""}
Buttons = QDialogButtonBox.StandardButton


class SettingsDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        settings: Settings,
        display: Display,
        leads: Sequence[str],
        offered: Sequence[str],
        apply: Callable[[Settings, float, tuple[str, ...]], None],
    ) -> None:
        """`leads` are in use and `offered` could be. `apply` also takes the high-pass and the leads."""
        super().__init__(parent)
        self.setWindowTitle("Settings")
        self._apply = apply
        self.numbers = {name: _spin(name) for name in (*LIMIT_NAMES, "notch_q")}
        self.lists = {
            "first": _list({name: name for name in offered or leads[:1]}),
            "second": _list({"None": None} | {name: name for name in offered or leads[1:]}),
            "mains": _list({"Automatic": None, "50 Hz": 50, "60 Hz": 60}),
            "highpass_hz": _list({"0.5 Hz, a steady baseline": 0.5, "0.05 Hz, a true ST segment": 0.05}),
        }
        for place, lead in zip(("first", "second"), [*leads, None], strict=False):
            _choose(self.lists[place], lead)
            self.lists[place].setEnabled(len(offered) > 1)
        self.models = {role: _list({name: name for name in choices(role)}) for role in get_args(Role)}
        for models in self.models.values():
            models.setEditable(True)  # for the path of a trained model
        self.problem = Label(colour=ORANGE)
        self.problem.setWordWrap(True)
        self.buttons = QDialogButtonBox(Buttons.Ok | Buttons.Cancel | Buttons.RestoreDefaults)
        self.buttons.accepted.connect(self._submit)
        self.buttons.rejected.connect(self.reject)
        self.buttons.button(Buttons.RestoreDefaults).clicked.connect(
            lambda: self._fill(Settings(), Display())
        )
        layout = QVBoxLayout(self)
        for part in (self._tabs(), self.problem, self.buttons):
            layout.addWidget(part)
        self._fill(settings, display)

    def _tabs(self) -> QTabWidget:
        limits = [(title, self.numbers[name]) for name, title in LIMIT_NAMES.items()]
        signal = [
            ("First lead", self.lists["first"]),
            ("Second lead", self.lists["second"]),
            ("Mains", self.lists["mains"]),
            ("Notch Q", self.numbers["notch_q"]),
            ("Display high-pass", self.lists["highpass_hz"]),
        ]
        models = [(f"{role.capitalize()} model, or its file", box) for role, box in self.models.items()]
        pages: dict[str, Sequence[Sequence[tuple[str, QWidget]]]] = {
            "Rate and lethal alarms": [limits[:6], limits[6:11]],
            "Other alarms": [limits[11:16], limits[16:]],
            "Leads and filters": [signal],
            "Models": [models],
        }
        tabs = QTabWidget()
        for title, columns in pages.items():
            tabs.addTab(page := QWidget(), title)
            layout = QHBoxLayout(page)
            layout.setSpacing(24)
            for rows in columns:
                layout.addLayout(form := QFormLayout())
                form.setSpacing(4)
                for name, widget in rows:
                    form.addRow(name, widget)
        return tabs

    def _fill(self, settings: Settings, display: Display) -> None:
        for name, spin in self.numbers.items():
            spin.setValue(getattr(settings.limits if name in LIMIT_NAMES else settings, name))
        _choose(self.lists["mains"], settings.mains)
        _choose(self.lists["highpass_hz"], display.highpass_hz)
        for role, models in self.models.items():
            models.setCurrentText(getattr(settings, f"{role}_model"))

    def _submit(self) -> None:
        chosen = {name: box.currentData() for name, box in self.lists.items()}
        leads = tuple(dict.fromkeys(filter(None, (chosen["first"], chosen["second"]))))
        kinds: dict[str, Any] = {
            limit.name: limit.type for limit in fields(Limits) if limit.name in LIMIT_NAMES
        }
        try:
            limits = Limits(**{name: kind(self.numbers[name].value()) for name, kind in kinds.items()})
            models = {f"{role}_model": box.currentText().strip() for role, box in self.models.items()}
            settings = Settings(limits, chosen["mains"], self.numbers["notch_q"].value(), **models)
            self._apply(settings, chosen["highpass_hz"], leads)
        except BedsideError as error:
            self.problem.setText(str(error))
            return
        self.accept()


def _spin(name: str) -> QDoubleSpinBox:
    spin, unit = QDoubleSpinBox(), name.rpartition("_")[2]
    spin.setDecimals({"mv": 2, "s": 1, "q": 1}.get(unit, 0))
    spin.setSingleStep(0.01 if unit == "mv" else 1)
    spin.setRange(*RANGES[name])
    spin.setSuffix(f" {UNITS.get(unit, unit)}")
    return spin


def _list(items: dict[str, Any]) -> QComboBox:
    box = QComboBox()
    for text, value in items.items():
        box.addItem(text, value)
    return box


def _choose(box: QComboBox, value: object) -> None:
    box.setCurrentIndex(next(i for i in range(box.count()) if box.itemData(i) == value))
