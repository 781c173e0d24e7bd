"""Assertions about alarms, for your own tests. An input is a record, a file or `sim:SCENARIO`."""

from collections.abc import Sequence
from contextlib import closing
from itertools import pairwise
from os import PathLike, fspath

from dsp.base import BedsideError
from monitor.alarms import PRIORITY
from monitor.alarms.names import LETHAL
from monitor.engine import Engine
from monitor.playback import play, refuse_live
from monitor.scoring.matching import DEADLINE_S, Raised, raised_alarms
from monitor.settings import Settings
from monitor.testing.faults import Fault, add_faults
from monitor.testing.rhythms import SlowVt, Standstill, StillHeart
from replay.annotations import Span, has_reference, join_spans, read_reference
from replay.inputs import open_source, read_all
from replay.simulator import simulate

_RHYTHMS_OF_ALARM = {
    "VT": ("VT",),
    "VF": ("VF", "VFL"),
    "ASYSTOLE": ("ASYS",),
    "AF": ("AFIB",),
    "ATRIAL_FLUTTER": ("AFL",),
    "AV_BLOCK": ("BII", "BIII"),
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
    span_s: tuple[float, float] | None = None,
    leads: int = 2,
    seed: int = 0,
) -> float:
    """Asserts that the alarm, or one of several, is active within `within_s` of the onset. Returns the delay.

    The onset is by default that of the alarm's rhythm, in the scenario or the record's `.atr` file, or
    the start of a StillHeart, Standstill or SlowVt among the `faults`, which are added to the input.
    With `span_s` only that stretch is played, and every other time counts from its start.

    >>> assert_alarm("sim:vf", "VF", within_s=10) < 10
    True
    """
    __tracebackhide__ = True
    spec, names = fspath(source), _checked(alarm)
    if onset_s is None:
        onset_s = _onset(spec, names, faults, span_s)
    alarms, _ = _alarms(spec, settings, faults, span_s, leads, seed)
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
    span_s: tuple[float, float] | None = None,
    leads: int = 2,
    seed: int = 0,
) -> None:
    """Asserts that none of the named alarms is raised; with no name, that no alarm at all is."""
    __tracebackhide__ = True
    spec, names = fspath(source), None if alarm is None else _checked(alarm)
    alarms, _ = _alarms(spec, settings, faults, span_s, leads, seed)
    if unwanted := [a for a in alarms if names is None or a.name in names]:
        raise AssertionError(f"{spec}: raised {_listed(unwanted)}")


def assert_never_silent(
    source: str | PathLike[str],
    *,
    onset_s: float | None = None,
    settings: Settings | None = None,
    faults: Sequence[Fault] = (),
    span_s: tuple[float, float] | None = None,
    leads: int = 2,
    seed: int = 0,
) -> None:
    """Asserts that from a lethal rhythm's onset to the end, no 10 s lack both a red and a technical alarm."""
    __tracebackhide__ = True
    spec = fspath(source)
    if onset_s is None:
        onset_s = _onset(spec, LETHAL, faults, span_s)
    alarms, end_s = _alarms(spec, settings, faults, span_s, leads, seed)
    silence = longest_silence(alarms, Span(onset_s, end_s))
    if silence.end - silence.start > DEADLINE_S:
        raise AssertionError(
            f"{spec}: silent from {silence.start:.1f} s to {silence.end:.1f} s. Raised: {_listed(alarms)}"
        )


def longest_silence(alarms: Sequence[Raised], lethal: Span) -> Span:
    """The longest part of a lethal rhythm with neither a red nor a technical alarm."""
    sounding = [Span(a.at, a.until) for a in alarms if PRIORITY[a.name] != "medium" and a.active_in(lethal)]
    edges = [Span(lethal.start, lethal.start), *join_spans(sounding), Span(lethal.end, lethal.end)]
    gaps = [Span(before.end, after.start) for before, after in pairwise(edges)]
    return max(gaps, key=lambda gap: gap.end - gap.start)


def _checked(alarm: str | Sequence[str]) -> list[str]:
    """A misspelt name would make `assert_no_alarm` pass for ever."""
    names = [alarm] if isinstance(alarm, str) else list(alarm)
    if not names or not set(names) <= set(PRIORITY):
        raise BedsideError(f"{alarm!r} does not name an alarm: choose from {', '.join(PRIORITY)}")
    return names


def _onset(
    spec: str, names: Sequence[str], faults: Sequence[Fault], span_s: tuple[float, float] | None
) -> float:
    if made := [fault.start_s for fault in faults if isinstance(fault, StillHeart | Standstill | SlowVt)]:
        return min(made)
    first_s = span_s[0] if span_s else 0.0
    onsets: Sequence[tuple[float, str]] = ()
    if spec.startswith("sim:"):
        onsets = simulate(spec.removeprefix("sim:")).onsets
    elif has_reference(spec):
        onsets = [(span.start, span.label) for span in read_reference(spec).rhythms]
    else:
        open_source(spec).close()  # a wrong path has its own message
    rhythms = {rhythm for name in names for rhythm in _RHYTHMS_OF_ALARM.get(name, ())}
    for t, rhythm in onsets:
        if rhythm in rhythms and t >= first_s:
            return t - first_s
    raise BedsideError(f"{spec} has no annotated onset for {' or '.join(names)}: pass onset_s")


def _alarms(
    spec: str,
    settings: Settings | None,
    faults: Sequence[Fault],
    span_s: tuple[float, float] | None,
    leads: int,
    seed: int,
) -> tuple[list[Raised], float]:
    """Those raised, and the seconds played."""
    if leads not in (1, 2):
        raise BedsideError(f"leads is {leads!r}: give 1 or 2")
    if not (faults or span_s):
        events, end_s = play(open_source(spec), settings=settings, leads=leads)
        return raised_alarms(events, end_s), end_s
    with closing(open_source(spec)) as source:
        info = source.info
        refuse_live(info)
        signal = read_all(source)[:, :leads]
    if span_s:
        if not 0 <= span_s[0] < min(span_s[1], len(signal) / info.fs):
            raise BedsideError(
                f"span_s is {span_s}: give a stretch of the input's {len(signal) / info.fs:g} s"
            )
        signal = signal[round(span_s[0] * info.fs) : round(span_s[1] * info.fs)]
    signal = add_faults(signal, info.fs, faults, seed=seed)
    names = [*info.leads[:leads], "added lead"][: signal.shape[1]]
    engine = Engine(info.fs, names, settings=settings, calibrated=info.calibrated)
    return raised_alarms(engine.push(signal) + engine.finish(), engine.now_s), engine.now_s


def _listed(alarms: Sequence[Raised]) -> str:
    return "; ".join(f"{alarm.name} at {alarm.at:.1f} s ({alarm.reason})" for alarm in alarms) or "nothing"
