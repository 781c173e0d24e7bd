"""What a station makes of a bed's messages, on a clock of the test's own."""

import json
import time
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.base import BedsideError
from monitor.events import Alarm
from monitor.ward.journal import WITHHELD, Journal, without_names
from monitor.ward.messages import MAX_HISTORY, MAX_MESSAGE_BYTES, MAX_TEXT_CHARS, State, decode, encode
from monitor.ward.remote_bed import RemoteBed


class Station:
    def __init__(self, state):
        self.began_s, self.alarms = time.monotonic(), []
        self.bed = RemoteBed("4", "4", decode("state", json.dumps(state).encode()), None)
        self.at(0, state)

    def at(self, time_s, *messages):
        """Returns the alarms then on the board."""
        wall_s = self.began_s + time_s
        for message in messages:
            self.bed.receive(
                decode("live" if "uv" in message else "state", json.dumps(message).encode()), wall_s
            )
        self.bed.check(wall_s, broker_lost=False, doubled=False)
        news = [event for _, events in self.bed.catch_up() for event in events]
        self.alarms += [(event.name, event.state) for event in news if isinstance(event, Alarm)]
        return {entry.alarm.name: entry for entry in self.bed.board.entries()}


def test_silence_is_an_alarm_well_within_3_s_and_the_numbers_go(example):
    station = Station(example.state())
    assert not station.at(0.1, example.live())
    assert not station.at(1.9)
    assert station.bed.readout.vitals.hr == 72
    assert set(station.at(2.2)) == {"NO_SIGNAL"}
    assert station.bed.readout.vitals.hr is None
    assert not station.at(9, example.live(seq=500, uptime=9))


def test_a_bed_known_only_from_its_retained_state_keeps_its_vf_and_is_lost(example):
    vf = example.alarm()
    assert set(Station(example.state(present=[vf], logged=[vf])).at(2.5)) == {"VF", "NO_SIGNAL"}


def test_repeats_are_dropped_and_are_no_sign_of_life(example):
    vf, ended = example.alarm(), example.alarm(state="ended", at=9.0)
    first, live = example.state(present=[vf], logged=[vf]), example.live(last_alarm=1)
    station = Station(first)
    station.at(0.1, live, example.state(3, logged=[vf, ended]))
    board = station.at(2.5, first, live, example.state(4, logged=[vf, ended]))
    assert board["VF"].latched
    assert station.alarms == [("VF", "raised"), ("VF", "ended"), ("NO_SIGNAL", "raised")]


def test_a_gap_in_the_trace_stays_a_gap(example):
    station = Station(example.state())
    station.at(0.1, example.live(2, uv=[[1000, 2000]]), example.live(9, first=4, uv=[[3000]]))
    np.testing.assert_equal(station.bed.feed.trace(0, 5 / 360)[:, 0], [1, 2, np.nan, np.nan, 3])


def test_lost_alarm_events_are_a_fault_and_the_present_ones_are_still_right(example):
    af, vf = example.alarm("AF"), example.alarm()
    station = Station(example.state(present=[af], logged=[af]))
    board = station.at(1, example.state(2, [vf], [example.alarm("PAUSE", "ended")], first_number=9))
    assert set(board) == {"VF", "MONITOR_FAULT"}
    assert "7 alarm events were lost" in board["MONITOR_FAULT"].alarm.reason


def test_a_trace_that_comes_without_its_alarms_is_a_fault(example):
    station = Station(example.state())
    for second in range(4):
        board = station.at(second, example.live(2 + second, uptime=second, last_alarm=1))
    assert "not getting through" in board["MONITOR_FAULT"].alarm.reason


def test_messages_that_fall_behind_are_an_alarm(example):
    station = Station(example.state())
    for second in range(7):
        board = station.at(second, example.live(2 + second, uptime=second / 2))
    assert "late" in board["NO_SIGNAL"].alarm.reason


@pytest.mark.parametrize("says_its_lag", [False, True])
def test_no_stall_forgives_lag(example, says_its_lag):
    station, lag_s = Station(example.state()), 0
    for second in range(4000):
        lag_s += 3 * (second in (8, 16, 24, 32))
        told = {"lag_s": lag_s * (second > 11)} if says_its_lag else {}  # it learns of a stall afterwards
        board = station.at(second + lag_s, example.live(2 + second, uptime=second, **told))
        assert ("NO_SIGNAL" in board) == (second >= 8)


def test_a_bed_that_is_late_from_its_first_message_says_so(example):
    assert "late" in Station(example.state()).at(0.1, example.live(lag_s=3))["NO_SIGNAL"].alarm.reason


def test_a_clock_that_stood_still_is_not_taken_for_lag_for_ever(example):
    newer, older = Station(example.state()), Station(example.state())
    newer.at(0, example.live(lag_s=0.01))
    for step in range(20):
        board = newer.at(60 + step / 2, example.live(3 + step, uptime=1 + step / 2, lag_s=0.01))
    assert not board

    slept = example.alarm(
        "MONITOR_FAULT", reason="the monitor was suspended: the patient went unwatched for 59 s"
    )
    older.at(0, example.live())
    board = older.at(60, example.state(3, [slept], [slept]), example.live(4, uptime=1, last_alarm=1))
    assert set(board) == {"MONITOR_FAULT"}


def test_an_older_beds_wrong_clock_is_found_from_its_first_new_alarm(example):
    station, vf = Station(example.state()), example.alarm()
    station.at(0, example.live())
    station.bed.receive(decode("state", json.dumps(example.state(3, [vf], [vf])).encode()), time.monotonic())
    assert (datetime.now() - station.bed.time_of(station.bed.waiting[0])).days == 0
    assert station.bed.feed.status.warning.endswith("h slow")


def test_what_only_a_newer_bed_knows_leaves_it_monitored(example):
    state = example.state(occupancy="in theatre", more_alarms_off=["AV_BLOCK", "TORSADES", "VF"])
    feed = Station(state).bed.feed
    assert (feed.status.occupancy, feed.settings.limits.alarms_off) == ("admitted", ("AV_BLOCK",))


def test_an_acknowledged_alarm_is_reminded_of_after_a_change_of_stream_but_not_out_of_touch(example):
    station, vf = Station(example.state()), example.alarm()
    station.at(0, example.state(2, [vf], [vf]))
    station.bed.acknowledge()
    station.at(0.1, example.state(3, [vf], [vf], stream=2), example.live(4, stream=2, last_alarm=1))
    assert station.bed.board.tone_due(0) is None
    station.at(3)
    assert station.bed.board.tone_due(120) == "technical"
    station.at(4, example.live(5, stream=2, last_alarm=1, uptime=4))
    assert station.bed.board.tone_due(121) == "high"


def test_a_wild_sequence_number_does_not_shut_the_bed_out(example):
    station, vf = Station(example.state()), example.alarm()
    assert "VF" in station.at(0.1, example.live(2), example.live(10**12), example.state(3, [vf], [vf]))


def test_an_alarm_of_a_newer_version_still_sounds_and_none_can_be_played_down(example):
    alarms = [example.alarm("TORSADES"), example.alarm("VF", priority="technical", lead="<b>")]
    board = Station(example.state(present=alarms, logged=alarms)).at(0.1)
    assert "TORSADES" in board["MONITOR_FAULT"].alarm.reason
    assert [(entry.alarm.priority, entry.alarm.lead) for entry in board.values()] == [("high", None)] * 2


def places(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [place for key, inner in items for place in [(*path, key), *places(inner, (*path, key))]]


ODD = [
    None,
    True,
    -1,
    0,
    1e9,
    -9e9,
    10**400,
    1e308,
    float("nan"),
    "",
    "<b>",
    "\n",
    "x" * 999,
    [],
    [[]],
    {},
    {"a": 1},
]


@settings(max_examples=200)
@given(st.data())
def test_a_message_with_any_one_value_wrong_is_refused_or_harmless(example, data):
    vt, vf = example.alarm("VT"), example.alarm(at=8.0)
    spoilt = data.draw(st.sampled_from([example.state(3, [vt], [vt], limits={"vf_s": 4}), example.live(3)]))
    spoilt = holder = json.loads(json.dumps(spoilt))
    *path, last = data.draw(st.sampled_from(places(spoilt)))
    for key in path:
        holder = holder[key]
    holder[last] = data.draw(st.sampled_from(ODD))
    station = Station(example.state())
    station.at(0.1, example.live(2))
    with suppress(BedsideError):
        station.at(0.2, spoilt)
    board = station.at(0.3, example.state(4, [vf], [vt, vf]), example.live(5, hr=99, last_alarm=2))
    assert not board["VF"].latched
    assert station.bed.readout.vitals.hr == 99


def test_the_history_keeps_a_high_alarm_through_chatter_and_always_fits_a_message(example):
    journal, long = Journal(), "\N{GRINNING FACE}" * 2 * MAX_TEXT_CHARS
    journal.add([Alarm("VT", "raised", "high", 1, 1, "why"), Alarm("VT", "ended", "high", 1, 2)])
    journal.add(Alarm("LEAD_OFF", "raised", "technical", t, t, long, long) for t in range(3 * MAX_HISTORY))
    assert [entry.number for entry in journal.history[:3]] == [1, 2, 2 * MAX_HISTORY + 5]
    state = dict(decode("state", json.dumps(example.state()).encode()))
    del state["format"]
    payload = encode(State, **state | {"history": journal.history, "alarms": journal.present})
    assert len(payload) < MAX_MESSAGE_BYTES
    assert len(decode("state", payload).history) == MAX_HISTORY


@pytest.mark.parametrize(
    ("reason", "withheld"),
    [
        ("cannot record in /home/roe: full", True),
        (r"cannot read C:\roe", True),
        ("cannot record in wards/roe: full", True),
        ("cannot record in roe: full", True),
        ("roe.edf is cut short", True),
        ("Doe, Jane has ended", True),
        ("the device has sent nothing for 2 s", False),
        ("the device gives 12.5 samples/s, not 250", False),
        ("analysis has fallen behind", False),
    ],
)
def test_a_reason_that_may_name_a_patient_is_withheld(reason, withheld):
    assert without_names(reason, "Jane_Doe") == (WITHHELD if withheld else reason)
