"""Which strips the report prints: the gravest and the most extreme, the diary's, and the reviewer's own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from monitor.review.case import Case
from monitor.review.episodes import Episode, find_episodes
from monitor.review.figures import Summary
from monitor.review.kinds import ATRIAL, BLOCKS, Kind
from monitor.review.moments import LEAD_IN_S, Moment, dated_s, detail, extremes, shown_s, verdict
from monitor.review.reading import Reading
from monitor.review.report.narrative import longest, rhythm_at, suspicions, unmatched_alarms
from monitor.review.report.phrases import in_sentence

LINE_S = 7  # what the width of an A4 or Letter page holds
GRAVE = (Kind.VF, Kind.VT, Kind.PAUSE)
GRAVE_SHOWN = 3  # of each of those; of any other kind, one
MOST_LINES = 2  # the onset, and what came of it
SAME_STRIP_S = 0.05  # a choice is about the strip that is dated this near


@dataclass(frozen=True)
class ChosenStrip:
    t: float
    facts: str  # what it shows, as the analysis and the corrections have it
    start_s: float
    lines: int = 1
    shows_st: bool = False
    printed: bool = True
    caption: str = ""  # the reviewer's


def chosen_strips(case: Case, reading: Reading, summary: Summary) -> list[ChosenStrip]:
    """With those that the reviewer has struck out. Moments that one strip shows share it."""
    strips: list[ChosenStrip] = []
    for strip in () if reading.is_strip else _proposed(case, reading, summary):
        for place, earlier in enumerate(strips):
            if _shows_too(earlier, strip):
                strips[place] = replace(earlier, facts=f"{earlier.facts}\n{strip.facts}")
                break
        else:
            strips.append(strip)
    proposed = len(strips)
    for t, printed, caption in reading.corrected.strip_choices:
        place = next((i for i, strip in enumerate(strips) if abs(strip.t - t) <= SAME_STRIP_S), len(strips))
        if place == len(strips):
            strips.append(ChosenStrip(t, f"Chosen in review, at {case.clock.when(t)}", t - LINE_S / 2))
        strips[place] = replace(strips[place], printed=printed, caption=caption)
    own = sorted((s for s in strips[proposed:] if s.printed and s.t <= case.duration_s), key=lambda s: s.t)
    return [_within(strip, case.duration_s) for strip in (*strips[:proposed], *own)]


def _within(strip: ChosenStrip, duration_s: float) -> ChosenStrip:
    return replace(strip, start_s=max(0, min(strip.start_s, duration_s - strip.lines * LINE_S)))


def _shows_too(strip: ChosenStrip, other: ChosenStrip) -> bool:
    alike = strip.shows_st == other.shows_st and other.lines <= strip.lines
    in_sight = strip.start_s + 1 <= other.t <= strip.start_s + strip.lines * LINE_S - LEAD_IN_S
    return (alike and in_sight) or abs(strip.t - other.t) <= SAME_STRIP_S


def _proposed(case: Case, reading: Reading, summary: Summary) -> Iterator[ChosenStrip]:
    episodes = find_episodes(reading)
    for kind in Kind:
        if kind not in (Kind.SV_COUPLET, Kind.LOST):
            for title, episode in _examples(episodes[kind], reading):
                yield _of_moment(case, title, episode)
    for extreme in extremes(reading):
        yield _of_moment(case, extreme.title, extreme)
    for name, words in suspicions(summary).items():
        alarm = max(reading.standing(name), key=lambda alarm: reading.corrected.verdict(alarm) is True)
        strip = _of_moment(case, f"Suspicion of {words}", alarm)
        yield replace(strip, shows_st=name.startswith("ST_"))
    for alarm in unmatched_alarms(reading)[:GRAVE_SHOWN]:
        yield replace(_of_moment(case, alarm.title, alarm), lines=MOST_LINES)
    for entry in case.diary.entries:
        if 0 <= entry.t <= case.duration_s:
            facts = f"Diary at {case.clock.when(entry.t)}: {entry.words or 'marked'}"
            facts += f"\n{rhythm_at(entry, case.clock, reading)}"
            yield ChosenStrip(entry.t, facts, entry.t - MOST_LINES * LINE_S / 2, MOST_LINES)
    if not reading.rates.clean.any():
        yield ChosenStrip(0, "The start", 0)


def _examples(episodes: list[Episode], reading: Reading) -> Iterator[tuple[str, Episode]]:
    """The longest, and of runs the fastest. Of a grave kind also the next longest, the confirmed first."""
    if not episodes:
        return
    kind, title, first = episodes[0].kind, episodes[0].title, longest(episodes)
    if len(episodes) == 1 or kind == Kind.V_COUPLET:
        yield title, first
        return
    yield f"Longest {in_sentence(title)}", first
    fastest = max(episodes, key=lambda episode: episode.bpm or 0) if kind in (Kind.VT, Kind.SVT) else first
    if fastest is not first and fastest.bpm:
        yield f"Fastest {in_sentence(title)}", fastest
    if kind in GRAVE:
        rest = [episode for episode in episodes if episode not in (first, fastest)]
        rest.sort(key=lambda episode: (not verdict(episode, reading), -episode.length_s))
        yield from ((title, episode) for episode in rest[: GRAVE_SHOWN - len({first, fastest})])


def _of_moment(case: Case, title: str, moment: Moment) -> ChosenStrip:
    t, kind = dated_s(moment), moment.kind if isinstance(moment, Episode) else None
    facts = f"{title} at {case.clock.when(t)}: {detail(moment, case.clock)}"
    if kind in (Kind.LOWEST_RATE, Kind.HIGHEST_RATE, Kind.ST_SHIFT):
        return ChosenStrip(t, facts, t - LINE_S / 2, shows_st=kind == Kind.ST_SHIFT)
    has_onset = kind in (*GRAVE, Kind.POSSIBLE_PAUSE, *BLOCKS, *ATRIAL, Kind.SVT)
    lines = MOST_LINES if has_onset and moment.end_s - moment.t > LINE_S - LEAD_IN_S - 1 else 1
    return ChosenStrip(t, facts, shown_s(moment) - LEAD_IN_S, lines)
