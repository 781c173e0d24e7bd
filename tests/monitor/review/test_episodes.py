"""Each finding can be rejected, moved or added."""

import numpy as np
import pytest

from dsp.base import BedsideError
from monitor.events import Window
from monitor.review.actions import as_found, as_sinus, marked_as, moved
from monitor.review.episodes import Episode, find_episodes
from monitor.review.kinds import RHYTHMS, Kind
from monitor.review.moments import every_moment, verdict
from monitor.review.summary import summarise
from replay.annotations import Span

NAMED = {
    range(200, 260): "Atrial fibrillation",
    range(300, 312): "Atrial fibrillation",
    range(365, 405): "Atrial flutter",
    range(335, 345): "Atrial flutter",
    range(440, 480): "Second-degree AV block",
    range(510, 550): "Complete AV block",
}


@pytest.fixture
def editor(recorded, opened):
    """A recording with every kind of finding."""

    def vitals(at):
        rhythm = next((words for seconds, words in NAMED.items() if at in seconds), "Normal beats")
        return {"rhythm": rhythm, "st": {"II": 0.2 if 60 < at <= 90 else 0.0}}

    letters = "N" * 20 + "NVVNNVVVNNAANNAAANNNVNVNVNNNNVNNVNNVNNN"
    beats = [
        (t + 0.5, (letters + "N" * 700)[t]) for t in range(700) if not 100 <= t < 103 and not 600 <= t < 620
    ]
    beats += [(120 + 0.4 * i, label) for i, label in enumerate("VVVV")] + [
        (140.9 + i * 0.5, "A") for i in range(4)
    ]
    beats = sorted((t, label) for t, label in beats if label != "N" or not (120 < t < 122 or 141 < t < 143))
    alarms, windows = (
        [("VF", 600, 628), ("NOISE", 660, 670)],
        [Window(t, t + 3, "VF") for t in range(600, 619)],
    )
    return opened(recorded(700, beats, alarms, vitals=vitals, more=windows))[1]


def episodes(editor, kind):
    moments = every_moment(editor.reading, [])
    found = (moment for moment in moments if isinstance(moment, Episode) and moment.kind == kind)
    return [episode for episode in found if verdict(episode, editor.reading) is not False]


def test_any_finding_can_be_rejected(editor):
    for kind in set(Kind) - {Kind.POSSIBLE_PAUSE, Kind.POSSIBLE_BLOCK}:
        episode = episodes(editor, kind)[0]
        editor.judge(episode, False)
        assert not [
            other for other in episodes(editor, kind) if other.t < episode.end_s and episode.t < other.end_s
        ], kind
        editor.undo()
        assert episode in episodes(editor, kind)


def test_a_possible_episode_counts_once_it_is_confirmed(editor):
    editor.judge(episodes(editor, Kind.POSSIBLE_AF)[0], True)
    assert [verdict(episode, editor.reading) for episode in episodes(editor, Kind.AF)] == [None, True]
    assert episodes(editor, Kind.POSSIBLE_AF) == []


@pytest.mark.parametrize("kind", [*RHYTHMS, Kind.LOST, Kind.PAUSE])
def test_a_span_can_be_added_and_given_back(editor, kind):
    before, span = find_episodes(editor.reading), Span(160.5, 170.5)
    editor.make(marked_as(editor.reading, kind, span))
    added = Kind.SLOW_V_RUN if kind == Kind.VT else kind  # its beats come at 60/min
    assert (span.start, span.end) in [(episode.t, episode.end_s) for episode in episodes(editor, added)]
    editor.make(as_found(span))
    editor.relabel(np.arange(160.5, 171), "")
    assert find_episodes(editor.reading) == before


@pytest.mark.parametrize("kind", [Kind.AF, Kind.FLUTTER, Kind.COMPLETE_BLOCK, Kind.LOST, Kind.SLOW_V_RUN])
def test_its_ends_can_be_moved(editor, kind):
    episode = episodes(editor, kind)[0]
    span = Span(int(episode.t) + 1.5, int(episode.end_s) + 2.5)
    editor.make(moved(editor.reading, episode, span))
    assert episodes(editor, kind)[0][1:3] == span[:2]
    with pytest.raises(BedsideError, match="end after"):
        moved(editor.reading, episode, Span(9, 3))


def test_sinus_rhythm_divides_an_episode_and_noise_takes_one_away(editor):
    editor.make(as_sinus(Span(220, 230)))
    editor.make(marked_as(editor.reading, Kind.LOST, Span(350, 410)))
    assert (len(episodes(editor, Kind.AF)), episodes(editor, Kind.FLUTTER)) == (2, [])


def test_no_beat_is_premature_in_af(editor):
    before = summarise(editor.reading).supraventricular
    assert (before.beats, before.runs, before.tachycardias) == (9, 2, 1)
    editor.make(marked_as(editor.reading, Kind.AF, Span(0, 150)))
    assert summarise(editor.reading).supraventricular.beats == 0
