"""Alarm limits and analysis options."""

from dataclasses import dataclass, field, fields
from numbers import Integral, Real

from dsp.base import BedsideError
from monitor.alarms.names import PRIORITY, SWITCHABLE

# Wide enough for any patient, and narrow enough that no slip of the finger disarms a lethal alarm.
RANGES: dict[str, tuple[float, float]] = {
    "asystole_s": (2, 10),
    "pause_s": (1, 10),
    "vf_s": (1, 10),
    "vt_beats": (3, 30),
    "vt_bpm": (60, 250),
    "vent_rhythm_beats": (3, 60),
    "extreme_brady_bpm": (15, 150),
    "extreme_brady_beats": (2, 30),
    "extreme_tachy_bpm": (60, 300),
    "extreme_tachy_beats": (2, 60),
    "brady_bpm": (15, 200),
    "tachy_bpm": (40, 300),
    "bigeminy_cycles": (2, 10),
    "trigeminy_cycles": (2, 10),
    "pvc_per_min": (1, 99),
    "af_s": (5, 600),
    "flutter_s": (5, 600),
    "av_block_p_waves": (1, 20),
    "av_block_s": (10, 120),
    "complete_block_s": (5, 120),
    "st_mv": (0.02, 2),
    "st_s": (5, 600),
    "no_signal_s": (0.5, 10),
    "ectopy_timeout_s": (0, 1800),
    "audio_pause_s": (10, 600),
    "svt_beats": (3, 99),
    "svt_bpm": (100, 300),
    "no_capture_intervals": (1.2, 4),
    "qtc_ms": (350, 800),
    "qtc_rise_ms": (20, 200),
    "qtc_s": (10, 1800),
    "notch_q": (0.5, 1000),
}


def _check_number(name: str, value: object, whole: bool = False) -> None:
    low, high = RANGES[name]
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):  # type: ignore[operator]
        raise BedsideError(f"{name} is {value!r}: give a {'whole ' * whole}number from {low} to {high}")


def _checked_switches(names: object) -> tuple[str, ...]:
    """In one order, so that equal choices make equal limits."""
    if not isinstance(names, list | tuple | set | frozenset):
        raise BedsideError(f'alarms_off is {names!r}: give a list of names, such as ["COUPLET", "AF"]')
    for name in names:
        if name not in SWITCHABLE:
            fault = "cannot be switched off" if name in tuple(PRIORITY) else "is no alarm"
            raise BedsideError(f"alarms_off has {name!r}, which {fault}: choose from {', '.join(SWITCHABLE)}")
    return tuple(name for name in SWITCHABLE if name in names)


@dataclass(frozen=True)
class Limits:
    """When each alarm fires. Rates are per minute."""

    asystole_s: float = 4.0
    pause_s: float = 2.0
    vf_s: float = 4.0
    vt_beats: int = 5
    vt_bpm: float = 100.0
    vent_rhythm_beats: int = 14
    extreme_brady_bpm: float = 40.0
    extreme_brady_beats: int = 5
    extreme_tachy_bpm: float = 140.0
    extreme_tachy_beats: int = 17
    brady_bpm: float = 50.0
    tachy_bpm: float = 120.0
    bigeminy_cycles: int = 3
    trigeminy_cycles: int = 3
    pvc_per_min: int = 10
    af_s: float = 30.0
    st_mv: float = 0.1
    st_s: float = 30.0
    no_signal_s: float = 2.0
    ectopy_timeout_s: float = 180.0
    audio_pause_s: float = 120.0
    svt_beats: int = 5
    svt_bpm: float = 180.0
    no_capture_intervals: float = 1.75  # usual intervals with a pacer spike and no QRS
    qtc_ms: float = 500.0
    qtc_rise_ms: float = 60.0  # over the patient's baseline
    qtc_s: float = 300.0
    alarms_off: tuple[str, ...] = ()  # the names of those switched off
    flutter_s: float = 30.0
    av_block_p_waves: int = 2  # that are not conducted, within av_block_s
    av_block_s: float = 30.0
    complete_block_s: float = 10.0

    def __post_init__(self) -> None:
        for limit in fields(self):
            if limit.name in RANGES:
                _check_number(limit.name, getattr(self, limit.name), whole=limit.type is int)
        object.__setattr__(self, "alarms_off", _checked_switches(self.alarms_off))
        if self.brady_bpm >= self.tachy_bpm:
            raise BedsideError(
                f"brady_bpm is {self.brady_bpm:g}: keep it under tachy_bpm, {self.tachy_bpm:g}"
            )


@dataclass(frozen=True)
class Settings:
    limits: Limits = field(default_factory=Limits)
    mains: int | None = None  # 50 or 60 Hz; None finds it
    notch_q: float = 35.0
    beat_model: str = "default"  # a name, or the path of a trained model
    window_model: str = "default"
    ischemia_model: str = "default"
    paced: bool = False  # the patient has a pacemaker

    def __post_init__(self) -> None:
        if self.mains not in (None, 50, 60):
            raise BedsideError(f"mains is {self.mains!r}: give 50 or 60, or leave it out to have it found")
        _check_number("notch_q", self.notch_q)
        if not isinstance(self.paced, bool):
            raise BedsideError(f"paced is {self.paced!r}: give true or false, without quotes")
        for name in ("beat_model", "window_model", "ischemia_model"):
            if not isinstance(value := getattr(self, name), str):
                raise BedsideError(f"{name} is {value!r}: give a model's name or path, in quotes")
