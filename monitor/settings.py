"""Alarm limits and analysis options."""

from dataclasses import dataclass, field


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


@dataclass(frozen=True)
class Settings:
    limits: Limits = field(default_factory=Limits)
    mains: int | None = None  # 50 or 60 Hz; None finds it
    notch_q: float = 35.0
    beat_model: str = "default"  # a name, or the path of a trained model
    window_model: str = "default"
    ischemia_model: str = "default"
