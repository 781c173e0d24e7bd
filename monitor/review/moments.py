"""The moments worth a look: the heart's episodes and extremes, the diary's entries, and the alarms."""

from collections.abc import Iterator
from itertools import chain
from operator import attrgetter

import numpy as np

from monitor.review.clock import Clock, lasting
from monitor.review.corrections import AS_FOUND
from monitor.review.diary import Entry
from monitor.review.episodes import AT_LEAST, Episode, find_episodes
from monitor.review.findings import PastAlarm
from monitor.review.kinds import POSSIBLE, RHYTHMS, Kind
from monitor.review.measurements import ST_SPAN_S, st_extremes
from monitor.review.reading import Reading

Moment = Episode | PastAlarm | Entry

LEAD_IN_S = 2.0  # of signal shown before a moment
LOOK_BACK_S = 6.0  # an alarm that took longer to raise is shown by this much of its end
REJECTED = "rejected"  # the note of an episode that the analysis found and the reviewer did not
LEAST_REJECTED_S = 1.0
EXTREMES = (Kind.LOWEST_RATE, Kind.HIGHEST_RATE, Kind.ST_SHIFT)
MARKED_AS = POSSIBLE | {Kind.POSSIBLE_PAUSE: Kind.PAUSE}  # the others, as themselves


def every_moment(reading: Reading, diary: list[Entry]) -> list[Moment]:
    entries = (entry for entry in diary if 0 <= entry.t <= reading.duration_s)
    episodes = chain(*find_episodes(reading).values(), extremes(reading), _rejected(reading))
    moments: list[Moment] = [*entries, *episodes, *reading.findings.alarms]
    return sorted(moments, key=attrgetter("t"))


def extremes(reading: Reading) -> Iterator[Episode]:
    rates = reading.rates
    if len(clean := np.flatnonzero(rates.clean)):
        for kind, choose in ((Kind.LOWEST_RATE, np.argmin), (Kind.HIGHEST_RATE, np.argmax)):
            place = clean[choose(rates.bpm[clean].round(1))]
            start_s, end_s, bpm = (float(values[place]) for values in rates[:3])
            yield Episode(kind, start_s, end_s, bpm=round(bpm, 1))
    levels = [(*level, lead) for lead, both in st_extremes(reading).items() for level in both]
    if levels:
        t, level_mv, lead = max(levels, key=lambda level: abs(level[1]))
        start_s = t // ST_SPAN_S * ST_SPAN_S
        end_s = min(start_s + ST_SPAN_S, reading.duration_s)
        yield Episode(Kind.ST_SHIFT, start_s, end_s, note=f"{level_mv:+.2f} mV in {lead}")


def shown_s(moment: Moment) -> float:
    """Where the signal is worth seeing from."""
    if isinstance(moment, PastAlarm):
        return max(moment.t, moment.raised.at - LOOK_BACK_S)
    if isinstance(moment, Episode) and moment.kind == Kind.ST_SHIFT:
        return dated_s(moment)
    return moment.t


def dated_s(moment: Moment) -> float:
    """An extreme is dated at its middle, and all else at its onset."""
    is_extreme = isinstance(moment, Episode) and moment.kind in EXTREMES
    return (moment.t + moment.end_s) / 2 if is_extreme else moment.t


def detail(moment: Moment, clock: Clock) -> str:
    if isinstance(moment, Entry):
        return moment.words
    if isinstance(moment, Episode):
        return episode_words(moment)
    raised = moment.raised
    lead = raised.lead if raised.lead and raised.lead not in (raised.reason or "") else None
    parts = (
        lead,
        raised.reason,
        "recurring" if raised.returns else None,
        f"raised at {clock.short(raised.at)}",
    )
    return "; ".join(filter(None, parts))


def episode_words(episode: Episode) -> str:
    """Its length, count and rate."""
    rate = f"{episode.bpm:.0f}/min" if episode.bpm else ""
    if episode.kind in EXTREMES:
        return rate or episode.note
    length, bound = lasting(episode.length_s), f"{AT_LEAST} " * (episode.note == AT_LEAST)
    if episode.beats is None:
        return f"{bound}{length}{f' at {rate}' * bool(rate)}"
    if bound:
        return f"{length}, with {episode.beats} beats that could be counted"
    return f"{episode.beats} beats in {length}, at {rate}{f' ({episode.note})' * bool(episode.note)}"


def verdict(moment: Moment, reading: Reading) -> bool | None:
    """What the reviewer has said of it."""
    corrected = reading.corrected
    if isinstance(moment, PastAlarm):
        return corrected.verdict(moment)
    if isinstance(moment, Entry):
        return None
    if moment.note == REJECTED:
        return False
    if moment.beats and moment.note != AT_LEAST:
        ends = np.searchsorted(corrected.times, (moment.t, moment.end_s))
        return bool((corrected.chosen[ends] != AS_FOUND).all()) or None
    marked = corrected.marked(moment.kind).within(moment.t, moment.end_s)
    return 2 * marked.total_s > moment.length_s or None


def _rejected(reading: Reading) -> Iterator[Episode]:
    corrected = reading.corrected
    for kind in (*RHYTHMS, *POSSIBLE):
        denied = corrected.marked(MARKED_AS.get(kind, kind), present=False)
        found = corrected.analysis.rhythms[kind]
        for span in found.meeting(denied) - found.meeting(~denied.widened(LEAST_REJECTED_S)):
            yield Episode(kind, span.start, span.end, note=REJECTED)
