"""What ends a standby, and what does not; and what an admission leaves of the last patient."""

from contextlib import closing
from dataclasses import replace

import pytest

from monitor import Alarm, BedsideError, Limits, Settings
from monitor.live import Feed
from replay.inputs import open_source
from replay.recorder import Recorder
from replay.simulator import Segment, simulate
from replay.source import SourceInfo

SHAPES = {"VT": (180, "V"), "SBR": (25, "N")}


@pytest.fixture
def bed(tmp_path, wait):
    """A paused replay of (rhythm, seconds), which `play_to` moves on."""
    feeds = []

    def started(feed):
        def play_to(time_s):
            feed.hurry(time_s)
            wait(lambda: not feed.hurrying and feed.idle)
            raised = (event for event in feed.drain() if isinstance(event, Alarm) and event.state == "raised")
            return {alarm.name for alarm in raised} - {"MONITOR_FAULT"}  # a slow machine's

        feed.play_to = play_to
        feed.set_paused(True)
        feed.start()
        feeds.append(feed)
        return feed

    def opened(*script):
        made = simulate([Segment(rhythm, seconds, *SHAPES.get(rhythm, ())) for rhythm, seconds in script])
        with closing(Recorder(tmp_path, SourceInfo("bed", made.fs, made.leads, "simulated"))) as recorder:
            recorder.write(made.signal)
        return started(Feed(open_source(str(recorder.path)), Settings(Limits(brady_bpm=45))))

    opened.started = started
    yield opened
    for feed in feeds:
        feed.stop()


@pytest.mark.parametrize(
    ("away", "back", "alarms"),
    [
        ("LEAD_OFF", "N", set()),
        ("ASYS", "N", set()),
        ("ASYS", "VF", {"VF", "VT"}),
        ("LEAD_OFF", "VT", {"VT"}),
        ("LEAD_OFF", "ASYS", {"ASYSTOLE"}),
    ],
)
def test_a_patient_who_returns_is_monitored_within_10_s(bed, away, back, alarms):
    feed = bed(("N", 20), (away, 40), (back, 20))
    feed.play_to(12)
    feed.stand_by()  # and then the leads are taken off
    assert (feed.play_to(59), feed.status.occupancy) == (set(), "standby")
    raised = feed.play_to(70)
    assert feed.status.occupancy == "admitted"
    assert raised & alarms if alarms else raised <= {"NOISE"}  # the first beats may be doubted


def test_a_very_slow_heart_ends_it_too(bed):
    feed = bed(("LEAD_OFF", 20), ("SBR", 40))
    feed.play_to(10)
    feed.stand_by()
    assert "EXTREME_BRADY" in feed.play_to(45)


def test_handling_the_cable_ends_nothing(bed):
    feed = bed(("N", 10), *[("LEAD_OFF", 8), ("NOISE", 15)] * 4, ("LEAD_OFF", 5))
    feed.play_to(14)
    feed.stand_by()
    assert (feed.play_to(105), feed.status.occupancy) == (set(), "standby")


def test_a_patient_who_never_leaves_is_not_left_on_standby(bed):
    feed = bed(("N", 60))
    feed.play_to(10)
    feed.stand_by()
    feed.play_to(25)
    assert feed.status.occupancy == "standby"
    feed.play_to(35)
    assert feed.status.occupancy == "admitted"


def test_there_is_no_standby_in_vf_and_ending_one_raises_what_holds(bed):
    feed = bed(("N", 10), ("VF", 15), ("ASYS", 40))
    feed.play_to(22)
    with pytest.raises(BedsideError, match="no standby while V"):
        feed.stand_by()
    feed.play_to(45)
    feed.stand_by()
    assert not [entry for entry in feed.alarms() if entry.alarm.priority == "high"]
    feed.end_standby()
    assert feed.play_to(46) == {"ASYSTOLE"}


def test_the_next_patient_has_the_beds_own_defaults_and_no_past(bed):
    last = bed(("N", 10), ("ASYS", 10), ("N", 30))
    last.apply(replace(last.settings, limits=Limits(tachy_bpm=60, alarms_off=("VT",)), paced=True))
    assert "ASYSTOLE" in last.play_to(25)
    feed = last.admit("  Jane\tDoe ")
    with pytest.raises(BedsideError, match="already"):
        last.discharge()
    last.retire()
    bed.started(feed)
    last.stop()
    assert (feed.settings, feed.status.label) == (Settings(Limits(brady_bpm=45)), "Jane Doe")
    assert (feed.play_to(45), feed.start_s) == (set(), pytest.approx(25, abs=0.1))
    assert min(beat.t for beat in feed.history.beats) > 25
