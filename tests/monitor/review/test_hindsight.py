"""Each log here has a mistake of the kind that a live monitor makes, and the signal shows the truth."""

import numpy as np
import pytest

from dsp.base import FS
from monitor.events import Beat, Vitals, Window
from monitor.review.case import Case, Request
from monitor.review.editor import Editor
from monitor.review.episodes import find_episodes
from monitor.review.kinds import Kind
from replay.simulator import Segment, simulate


def found(editor, kind):
    return [(episode.t, episode.end_s) for episode in find_episodes(editor.reading)[kind]]


def test_the_first_beats_are_labelled_by_what_came_later(recorded, opened):
    made = simulate([Segment("N", 100, pattern="NVNNN")])
    logged = [(t, "N" if t < 4 else label) for t, label in made.beats]
    _, editor = opened(recorded(100, logged, signal=made.signal))
    assert "".join(editor.reading.labels[:7]) == "NVNNNNV"
    assert editor.reading.findings.beat_labels[1] == "N"  # what the monitor said is kept


def test_af_lasts_from_its_true_onset_to_its_true_end(recorded, opened):
    made = simulate([Segment("N", 60), Segment("AFIB", 60, 120), Segment("N", 60)])

    def vitals(at):
        return {"rhythm": "Atrial fibrillation" if 75 < at <= 134 else "Normal beats"}

    _, editor = opened(recorded(180, made.beats, signal=made.signal, vitals=vitals))
    assert found(editor, Kind.AF) == [pytest.approx((60, 120), abs=1.5)]


def test_a_run_that_was_called_normal_is_svt_and_a_gradual_rise_is_not(recorded, opened):
    rr_s = [0.8] * 40 + [0.39] * 30 + [0.8] * 40 + [*np.linspace(0.8, 0.39, 20), *np.linspace(0.39, 0.8, 20)]
    _, editor = opened(recorded(105, [(t, "N") for t in np.cumsum(rr_s)]))
    (run,) = find_episodes(editor.reading)[Kind.SVT]
    assert (run.beats, round(run.bpm)) == (30, 154)


@pytest.mark.parametrize(
    ("first_lead", "second_lead", "third_lead", "kind"),
    [
        ("flat", "flat", "flat", Kind.PAUSE),
        ("flat", "noisy", "flat", Kind.PAUSE),
        ("flat", "beats", "flat", Kind.POSSIBLE_PAUSE),
        ("flat", "flat", "beats", Kind.POSSIBLE_PAUSE),
    ],
)
def test_a_pause_is_checked_in_every_lead(opened, tmp_path, first_lead, second_lead, third_lead, kind):
    made = simulate([Segment("N", 90)])
    signal = made.signal[:, [0, 1, 0]]
    first, last = (round((made.beats[place][0] + 0.5) * FS) for place in (60, 63))
    for lead, content in enumerate((first_lead, second_lead, third_lead)):
        if content != "beats":
            signal[first:last, lead] = np.linspace(signal[first, lead], signal[last, lead], last - first)
        if content == "noisy":
            signal[:, lead] += np.random.default_rng(0).normal(0, 0.8, len(signal))
    np.savetxt(tmp_path / "a.csv", signal, fmt="%.4f", delimiter=",", header="II,V1,V5", comments="")
    case = Case(Request(str(tmp_path / "a.csv"), {"fs": FS}))
    collector = case.collector()
    beats = [Beat(t, t, label, "N") for t, label in made.beats if not first < t * FS < last]
    list(collector.take([*beats, *(Vitals(at, 72, 0, {}, {}, None) for at in range(1, 91))]))
    editor = Editor(case, collector.findings())
    (pause,) = find_episodes(editor.reading)[kind]
    assert (editor.reading.rates.bpm.min() < 60) == (kind == Kind.PAUSE)
    editor.judge(pause, kind != Kind.PAUSE)  # the reviewer has the last word, either way
    assert (len(found(editor, Kind.PAUSE)), found(editor, Kind.POSSIBLE_PAUSE)) == (kind != Kind.PAUSE, [])


def test_a_conducted_beat_within_vt_is_known_by_its_shape_but_no_run_is_explained_away(recorded, opened):
    vt = Segment("VT", 3, 160, "V")
    made = simulate([Segment("N", 100), vt, Segment("N", 1), vt, Segment("N", 100)])
    logged = [(t, "V" if 100 < t < 107 or 150 < t < 154 else label) for t, label in made.beats]
    _, editor = opened(recorded(207, logged, signal=made.signal))
    assert (len(found(editor, Kind.VT)), len(found(editor, Kind.SLOW_V_RUN))) == (2, 1)


def test_vt_whose_beats_went_undetected_is_an_episode_and_no_pause(recorded, opened):
    beats = [(t + 0.5, "N") for t in (*range(40), *range(60, 100))]
    windows = [Window(t, t + 3, "VT") for t in range(41, 59)]
    _, editor = opened(recorded(100, beats, [("VT", 42, 68)], more=windows))
    assert (found(editor, Kind.VT), found(editor, Kind.PAUSE)) == ([pytest.approx((40, 60), abs=0.5)], [])


@pytest.mark.parametrize(("rr_s", "kind"), [(0.3, Kind.VT), (0.21, Kind.VF)])
def test_brief_vf_whose_beats_can_be_counted_is_vt(recorded, opened, rr_s, kind):
    run = [(t, "Q" if t > 43 else "V") for t in np.arange(40, 46, rr_s)]
    beats = sorted([(t + 0.5, "N") for t in (*range(40), *range(46, 100))] + run)
    windows = [Window(t, t + 3, "VF") for t in range(40, 45)]
    _, editor = opened(recorded(100, beats, [("VF", 41, 54)], more=windows))
    assert [name for name in (Kind.VT, Kind.VF) if found(editor, name)] == [kind]


def test_vf_goes_on_through_a_lapse_with_no_beats(recorded, opened):
    windows = [Window(t, t + 3, "VF") for t in (*range(40, 60), *range(72, 97))]
    path = recorded(100, [(t + 0.5, "N") for t in range(40)], [("VF", 41, 69), ("VF", 73, 100)], more=windows)
    assert found(opened(path)[1], Kind.VF) == [pytest.approx((40, 100), abs=0.5)]


def test_beats_are_not_early_for_following_a_block(recorded, opened):
    times = [
        *np.arange(0.5, 60),
        *np.arange(61.5, 120, 2),
        *np.arange(120.5, 150),
        150.1,
        *np.arange(151.5, 200),
    ]

    def vitals(at):
        return {"rhythm": "Second-degree AV block" if 68 < at <= 128 else "Normal beats"}

    _, editor = opened(recorded(200, [(t, "A" if 120 < t < 151 else "R") for t in times], vitals=vitals))
    assert editor.reading.times[editor.reading.labels != "R"].tolist() == [150.1]


def test_one_dropped_beat_is_a_possible_block_of_that_one_interval(recorded, opened):
    def vitals(at):
        return {
            "rhythm": "Second-degree AV block" if 51 < at <= 59 else "Normal beats",
            "p_waves": [at - 0.7],
        }

    beats = [(t + 0.5, "N") for t in range(100) if t != 50]
    assert found(opened(recorded(100, beats, vitals=vitals))[1], Kind.POSSIBLE_BLOCK) == [(49.5, 51.5)]
