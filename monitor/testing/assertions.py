"""Assertions about alarms, for your own tests. An input is a record, a file or `sim:SCENARIO`."""

from collections.abc import Sequence
from contextlib import closing
from os import PathLike, fspath

from dsp.base import BedsideError
from monitor.alarms import PRIORITY
from monitor.engine import Engine
from monitor.playback import play, refuse_live
from monitor.scoring.matching import DEADLINE_S, Raised, raised_alarms
from monitor.settings import Settings
from monitor.testing.faults import Fault, SlowVt, Standstill, add_faults
from replay.annotations import has_reference, read_reference
from replay.inputs import open_source, read_all
from replay.simulator import simulate

_RHYTHMS_OF_ALARM = {
    "VT": ("VT",),
    "VF": ("VF", "VFL"),
    "ASYSTOLE": ("ASYS",),
    "AF": ("AFIB",),
    "BIGEMINY": ("B",),
    "TRIGEMINY": ("T",),
}


def assert_alarm(
    source: str | PathLike[str],
    alarm: str | Sequence[str],
    *,
    within_s: float = DEADLINE_S,
    onset_s: float | None = None,
    settings: Settings | None = None,
    faults: Sequence[Fault] = (),
) -> float:
    """Asserts that the alarm, or one of several, is active within `within_s` of the onset. Returns the delay.

    The onset is by default that of the alarm's rhythm, in the scenario or the record's `.atr` file, or
    the start of a Standstill or SlowVt among the `faults`, which are added to the input.

    >>> assert_alarm("sim:vf", "VF", within_s=10) < 10
    True
    """
    __tracebackhide__ = True
    spec, names = fspath(source), _checked(alarm)
    if onset_s is None:
        made = [fault.start_s for fault in faults if isinstance(fault, Standstill | SlowVt)]
        onset_s = min(made) if made else _annotated_onset(spec, names)
    alarms = _alarms(spec, settings, faults)
    delay_s = next((max(0.0, a.at - onset_s) for a in alarms if a.name in names and a.until >= onset_s), None)
    if delay_s is None or not delay_s <= within_s:
        wanted = f"{' or '.join(names)} within {within_s:g} s of {onset_s:.1f} s"
        raise AssertionError(f"{spec}: no {wanted}. Raised: {_listed(alarms)}")
    return delay_s


def assert_no_alarm(
    source: str | PathLike[str],
    alarm: str | Sequence[str] | None = None,
    *,
    settings: Settings | None = None,
    faults: Sequence[Fault] = (),
) -> None:
    """Asserts that none of the named alarms is raised; with no name, that no alarm at all is."""
    __tracebackhide__ = True
    spec, names = fspath(source), None if alarm is None else _checked(alarm)
    if unwanted := [a for a in _alarms(spec, settings, faults) if names is None or a.name in names]:
        raise AssertionError(f"{spec}: raised {_listed(unwanted)}")


def _checked(alarm: str | Sequence[str]) -> list[str]:
    """A misspelt name would make `assert_no_alarm` pass for ever."""
    names = [alarm] if isinstance(alarm, str) else list(alarm)
    if not names or not set(names) <= set(PRIORITY):
        raise BedsideError(f"{alarm!r} does not name an alarm: choose from {', '.join(PRIORITY)}")
    return names


def _annotated_onset(spec: str, names: Sequence[str]) -> float:
    onsets: Sequence[tuple[float, str]] = ()
    if spec.startswith("sim:"):
        onsets = simulate(spec.removeprefix("sim:")).onsets
    elif has_reference(spec):
        onsets = [(span.start, span.label) for span in read_reference(spec).rhythms]
    else:
        open_source(spec).close()  # a wrong path has its own message
    rhythms = {rhythm for name in names for rhythm in _RHYTHMS_OF_ALARM.get(name, ())}
    for t, rhythm in onsets:
        if rhythm in rhythms:
            return t
    raise BedsideError(f"{spec} has no annotated onset for {' or '.join(names)}: pass onset_s")


def _alarms(spec: str, settings: Settings | None, faults: Sequence[Fault]) -> list[Raised]:
    if not faults:
        return raised_alarms(*play(open_source(spec), settings=settings))
    with closing(open_source(spec)) as source:
        info = source.info
        refuse_live(info)
        signal = add_faults(read_all(source)[:, :2], info.fs, faults)
    leads = [*info.leads, "added lead"][: signal.shape[1]]
    engine = Engine(info.fs, leads, settings=settings, calibrated=info.calibrated)
    return raised_alarms(engine.push(signal) + engine.finish(), engine.now_s)


def _listed(alarms: Sequence[Raised]) -> str:
    return "; ".join(f"{alarm.name} at {alarm.at:.1f} s ({alarm.reason})" for alarm in alarms) or "nothing"
