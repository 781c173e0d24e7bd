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
    change_s, asystole_s = changes(events)[0].at, raised(events)["ASYSTOLE"]
    assert raised(events)["NOISE"] <= change_s < asystole_s <= change_s + 10
    noise = [e for e in events if isinstance(e, Alarm) and e.name == "NOISE" and e.at < asystole_s]
    assert {e.at for e in noise if e.state == "ended"} <= {e.at for e in noise if e.state == "raised"}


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


def test_a_flat_lead_with_no_spare_is_off_until_it_moves():
    events = analyse(three_leads("sinus", "flat", until_s=40))
    alarms = [(e.name, e.lead, e.state, e.at > 40) for e in events if isinstance(e, Alarm)]
    assert alarms == [("LEAD_OFF", "V1", "raised", False), ("LEAD_OFF", "V1", "ended", True)]


def test_the_lead_that_stays_keeps_its_st_baseline():
    events = analyse(three_leads("st", from_s=125, spoilt=1, seconds=240))  # ST rises at 120 s
    shifts = {(e.name, e.lead) for e in events if isinstance(e, Alarm) and e.name.startswith("ST_")}
    assert shifts == {("ST_HIGH", "V1")}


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


def test_a_record_whose_leads_change_between_segments_is_followed(tmp_path):
    counts = np.rint(1000 * simulate("sinus", fs=125).signal).astype("<i2")
    line = "{} 16 1000/mV 16 0 0 0 0 {}\n".format
    for name, leads, part in (("a", ["II", "V"], counts[:1250]), ("b", ["III", "MCL1"], counts[1250:5000])):
        part.tofile(tmp_path / f"{name}.dat")
        signals = "".join(line(f"{name}.dat", lead) for lead in leads)
        (tmp_path / f"{name}.hea").write_text(f"{name} 2 125 {len(part)}\n{signals}")
    signals = "".join(line("~", lead) for lead in ("II", "V", "III", "MCL1"))
    (tmp_path / "layout.hea").write_text(f"layout 4 125 0\n{signals}")
    (tmp_path / "whole.hea").write_text("whole/3 4 125 5000\nlayout 0\na 1250\nb 3750\n")
    events, _ = play(open_source(tmp_path / "whole", every_lead=True))
    assert sorted(changes(events)[-1].leads) == ["III", "MCL1"]
    assert 45 <= sum(isinstance(event, Beat) for event in events) <= 48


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


@pytest.mark.parametrize("count", [3, 4, 12])
def test_every_lead_is_resampled(count):
    pair = simulate("sinus", fs=125).signal[: 30 * 125]
    signal = np.tile(pair, 6)[:, :count]
    engines = [Engine(125, [f"L{n}" for n in range(count)], spare_leads=spares) for spares in (True, False)]
    assert engines[0].push(signal) == engines[1].push(signal)
    signal[:, :-1] = np.nan
    assert f"L{count - 1}" in changes(engines[0].push(signal))[0].leads
