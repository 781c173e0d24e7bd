from hypothesis import given
from hypothesis import strategies as st

from monitor import Limits
from monitor.alarms import PRIORITY, AlarmManager, Condition
from monitor.live.board import AlarmBoard


class Bed:
    def __init__(self):
        self.manager, self.board = AlarmManager(Limits()), AlarmBoard()

    def at(self, now_s, *names):
        events = self.manager.update(now_s, [Condition(name, now_s, "why") for name in names])
        self.board.update(events)
        return [(event.name, event.state) for event in events]

    def acknowledge(self):
        self.board.update(self.manager.acknowledge(0))

    def shown(self):
        return [entry.alarm.name for entry in self.board.shown()]


def test_a_graver_alarm_holds_back_and_hides_its_chain():
    bed = Bed()
    bed.at(1, "TACHY")
    assert bed.at(2, "TACHY", "NSVT", "VT", "NOISE") == [("VT", "raised"), ("NOISE", "raised")]
    assert bed.shown() == ["VT", "NOISE"]
    assert bed.at(3, "TACHY") == [("VT", "ended"), ("NOISE", "ended")]
    assert bed.shown() == ["VT", "TACHY"]
    bed.acknowledge()
    assert bed.shown() == ["TACHY"]


def test_ectopy_times_out_and_lethal_alarms_never_do():
    bed = Bed()
    for name, again in [("COUPLET", []), ("VT", [("VT", "raised")])]:
        assert bed.at(1, name) == [(name, "raised")]
        bed.at(2)
        assert bed.at(3, name) == again
        bed.at(4)
    assert bed.at(181, "COUPLET") == [("COUPLET", "raised")]


def test_a_switched_off_alarm_ends_hides_nothing_and_comes_back_when_switched_on():
    bed = Bed()
    assert bed.at(1, "VT", "TACHY") == [("VT", "raised")]
    bed.manager.limits = Limits(alarms_off=("VT",))
    assert bed.at(2, "VT", "TACHY") == [("VT", "ended"), ("TACHY", "raised")]
    assert "TACHY" in bed.shown()
    bed.manager.limits = Limits()
    assert bed.at(3, "VT", "TACHY") == [("VT", "raised")]


def test_tones_repeat_escalate_and_pause():
    bed = Bed()
    bed.at(0, "BRADY")
    assert [bed.board.tone_due(s) for s in (0, 24, 25)] == ["medium", None, "medium"]
    bed.at(26, "VF")
    assert bed.board.tone_due(26) == "high"
    bed.board.pause_audio(30)
    assert (bed.board.tone_due(149), bed.board.audio_pause_left_s(149), bed.shown()) == (None, 1, ["VF"])
    assert bed.board.tone_due(150) == "high"
    bed.acknowledge()
    assert (bed.board.tone_due(200), bed.shown()) == (None, ["VF"])


@given(st.lists(st.tuples(st.sets(st.sampled_from(list(PRIORITY)), max_size=5), st.booleans())))
def test_states_alternate_and_the_gravest_lethal_condition_shows(steps):
    bed, active = Bed(), set()
    for now_s, (names, acknowledge) in enumerate(steps):
        for name, state in bed.at(now_s, *sorted(names)):
            assert (name in active) == (state == "ended")
            active ^= {name}
        if acknowledge:
            bed.acknowledge()
        recurring = {entry.alarm.name for entry in bed.board.entries() if entry.alarm.returns}
        assert active <= names | recurring
        assert all(PRIORITY[name] == "medium" or name == "NOISE" for name in recurring)
        lethal = [name for name in ("ASYSTOLE", "VF", "VT") if name in names]
        technical = [name for name in names if PRIORITY[name] == "technical"]
        assert {*lethal[:1], *technical} <= set(bed.shown())
