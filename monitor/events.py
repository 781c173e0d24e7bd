"""What the monitor reports. Times are seconds of stream: `t` is when it happened, `at` when it was known."""

from dataclasses import dataclass, field
from typing import Literal

EVENT_FORMAT = 1

Priority = Literal["high", "medium", "technical"]
AlarmState = Literal["raised", "ended", "acknowledged"]


@dataclass(frozen=True, slots=True)
class Beat:
    """One QRS complex. `label` is its WFDB symbol (N L R A V F / Q), `aami` its class (N S V F Q)."""

    type: Literal["beat"] = field(default="beat", init=False)
    t: float
    at: float
    label: str
    aami: str


@dataclass(frozen=True, slots=True)
class Window:
    """The 3 s from `t`, labelled each second: NORMAL, VT, VF, COUPLET, BIGEMINY, NOISE or OTHER."""

    type: Literal["window"] = field(default="window", init=False)
    t: float
    at: float
    label: str


@dataclass(frozen=True, slots=True)
class Vitals:
    """The numbers on the screen, each second. An unknown value is None."""

    type: Literal["vitals"] = field(default="vitals", init=False)
    at: float
    hr: int | None
    pvc_per_min: int | None
    st: dict[str, float | None]  # mV by lead
    quality: dict[str, float | None]  # by lead, from 0 (noise) to 1 (clean); None while the lead is off
    rhythm: str | None  # in words
    pr_ms: int | None = None
    qrs_ms: int | None = None
    qt_ms: int | None = None
    qtc_ms: int | None = None  # by Fridericia's formula
    pacer_spikes: list[float] = field(default_factory=list)  # the times of those found in the last second
    p_waves: list[float] = field(default_factory=list)  # likewise, conducted or not; up to 3 s late


@dataclass(frozen=True, slots=True)
class Alarm:
    """A change in an alarm's state. `t` is the onset of its condition."""

    type: Literal["alarm"] = field(default="alarm", init=False)
    name: str
    state: AlarmState
    priority: Priority
    t: float
    at: float
    reason: str | None = None
    lead: str | None = None  # set where the condition concerns one lead
    returns: int = (
        0  # how often this medium condition has come back; if at all, the alarm outlasts its lapses
    )


@dataclass(frozen=True, slots=True)
class LeadChange:
    """Analysis has gone over to other leads. It comes only where there are spare ones."""

    type: Literal["lead_change"] = field(default="lead_change", init=False)
    t: float
    at: float
    leads: list[str]  # those analysed from now on
    reason: str  # in words, such as "III in place of II, which is off"


Event = Beat | Window | Vitals | Alarm | LeadChange
