import numpy as np
import pytest

from monitor import Alarm, Beat, BedsideError, Engine, LeadChange, Vitals
from monitor.eventlog import LogReader, event_line, start_line
from monitor.playback import play
from replay.inputs import open_source
from replay.simulator import simulate

FS = 360
NAMES = ["II", "V1", "III"]
FAULTS = {
    "missing": lambda shape, rng: np.full(shape, np.nan),
    "rail": lambda shape, rng: np.full(shape, 5.0),
    "zeros": lambda shape, rng: np.zeros(shape),
    "flat": lambda shape, rng: rng.normal(0, 0.004, shape),
    "noise": lambda shape, rng: rng.normal(0, 1.5, shape),
}


def three_leads(scenario, fault="missing", from_s=20, until_s=None, spoilt=2, seconds=60):
    """The spare is smaller, upside down and on an electrode's offset."""
    pair = simulate(scenario).signal[: seconds * FS]
    signal = np.column_stack([pair, 40 - 0.6 * pair[:, 0]])
    part = signal[from_s * FS : until_s and until_s * FS, :spoilt]
    part[:] = FAULTS[fault](part.shape, np.random.default_rng(0))
    return signal


def analyse(signal, names=NAMES, chunk=None):
    engine, chunk = Engine(FS, names, spare_leads=True), chunk or len(signal)
    return [event for start in range(0, len(signal), chunk) for event in engine.push(signal[start:][:chunk])]


def changes(events):
    return [event for event in events if isinstance(event, LeadChange)]


def raised(events):
    return {e.name: e.at for e in reversed(events) if isinstance(e, Alarm) and e.state == "raised"}


@pytest.mark.parametrize("from_s", [20, 30])
@pytest.mark.parametrize("fault", FAULTS)
def test_vf_alarms_in_time_on_a_spare_lead(fault, from_s):
    events = analyse(three_leads("vf", fault, from_s))  # VF begins at 30 s
    assert changes(events)[0].leads[0] == "III"
    assert 30 < raised(events)["VF"] <= 38
    assert "ASYSTOLE" not in raised(events)


@pytest.mark.parametrize("fault", ["missing", "rail"])
def test_asystole_alarms_in_time_on_a_spare_lead(fault):
    assert 30 < raised(analyse(three_leads("asystole", fault, 31)))["ASYSTOLE"] <= 40


def test_asystole_under_noise_alarms_within_10_s_of_the_change_with_noise_shown_till_then():
    events = analyse(three_leads("asystole", "noise", 31))
    alarms = [(event.name, event.state, event.at) for event in events if isinstance(event, Alarm)]
    assert [alarm[:2] for alarm in alarms[:2]] == [("NOISE", "raised"), ("ASYSTOLE", "raised")]
    assert alarms[1][2] - changes(events)[0].at <= 10


@pytest.mark.parametrize("spoilt", [1, 2])
@pytest.mark.parametrize("fault", FAULTS)
def test_the_change_comes_within_3_s_and_raises_no_false_alarm(fault, spoilt):
    events = analyse(three_leads("sinus", fault, spoilt=spoilt))
    (change,) = changes(events)
    assert 20 < change.at <= 23
    assert change.leads == ["III", "V1"]
    assert change.reason.startswith("III in place of II, which is")
    assert set(raised(events)) <= {"LEAD_OFF", "NOISE"}
    assert sum(isinstance(event, Beat) and event.t > 25 for event in events) in (41, 42)
    last = [event for event in events if isinstance(event, Vitals)][-1]
    assert (list(last.quality), last.hr) == (change.leads, pytest.approx(72, abs=3))


def test_the_first_leads_come_back():
    away, back = changes(events := analyse(three_leads("sinus", until_s=25, spoilt=1)))
    assert (away.leads, back.leads, back.reason) == (["III", "V1"], ["II", "V1"], "II is good again")
    assert 45 <= back.at < 50
    assert set(raised(events)) == {"LEAD_OFF"}


def test_the_leads_stay_as_they_are_during_vf():
    assert len(changes(analyse(three_leads("vf", until_s=25, spoilt=1)))) == 1


@pytest.mark.parametrize("spare", ["zeros", "flat", "noise", "missing"])
def test_a_dead_or_noisy_spare_is_not_taken(spare):
    signal = three_leads("sinus", seconds=40)
    signal[:, 2] = FAULTS[spare](len(signal), np.random.default_rng(1))
    events = analyse(signal)
    assert not changes(events)
    assert set(raised(events)) == {"LEAD_OFF"}


@pytest.mark.parametrize("scenario", ["asystole", "arrest"])
def test_good_leads_give_the_same_events_as_without_spares(scenario):
    signal = three_leads(scenario, spoilt=0, seconds=110)
    assert analyse(signal) == Engine(FS, NAMES).push(signal)


def test_the_size_of_the_chunks_changes_nothing():
    signal = three_leads("vf", "noise", seconds=40)
    assert analyse(signal, chunk=37) == analyse(signal)


def test_spares_are_used_only_if_asked_for():
    assert not changes(Engine(FS, NAMES).push(three_leads("sinus", seconds=30)))
    with pytest.raises(BedsideError, match="distinct"):
        Engine(FS, ["II", "V1", "II"], spare_leads=True)


def test_a_file_changes_leads_in_its_log_unless_they_were_named(tmp_path):
    path = tmp_path / "three.csv"
    np.savetxt(path, three_leads("vf", seconds=40), "%.3f", ",", header=",".join(NAMES), comments="")
    source = open_source(path, fs=FS, every_lead=True)
    events, _ = play(source)
    (tmp_path / "log").write_text("\n".join([start_line(source.info), *map(event_line, events)]))
    with (tmp_path / "log").open("rb") as file:
        log = LogReader(file, "log")
        assert (log.start["leads"], log.start["other_leads"]) == (["II", "V1"], ["III"])
        assert changes(list(log)) == changes(events) != []
    kept_to, _ = play(open_source(path, fs=FS, leads=["II", "V1"], every_lead=True))
    assert set(raised(kept_to)) == {"LEAD_OFF"}
