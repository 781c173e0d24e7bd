import re

import numpy as np
import pytest

from dsp.base import BedsideError
from replay.files.heartbeats import beat_height
from replay.files.names import LEADS, Named, named, signal_called
from replay.inputs import examine, open_source, read_all
from replay.simulator import simulate

ROW = np.arange(5000)


ECG_HEADINGS = """ECG; ekg_uV; rawEcg; EEG EKG1-REF; ECG, X, RSPEC-R; ECG (.05 - 35 Hz); II; Lead aVF; MLII
V5; V; Lead V; lead_2; DII; Ableitung I; CM5; mod.V1; V2-V3; D3 (mV); LL-RA; ЭКГ; 心电图; Electrocardiogram"""
OTHER_HEADINGS = """ECG Impedance; ECG (Ohm); ECG_EMG_Status1; ECG_RESP_24BIT; ECGtoHR_LA_RA; ECG_Rate
ECG_R_Peaks; ecgLeadOff; RSP, X, RSPEC-R; EEG Fpz-Cz; C3-A2; Fp1; SpO2; Pleth; accel_x; hr; RR (ms)
CH2 (mmHg)"""


@pytest.mark.parametrize("heading", re.split("; |\n", ECG_HEADINGS))
def test_these_name_an_ecg(heading):
    assert named(signal_called(heading)) in LEADS


@pytest.mark.parametrize("heading", re.split("; |\n", OTHER_HEADINGS))
def test_these_name_something_else(heading):
    assert named(signal_called(heading)) is Named.OTHER


@pytest.mark.parametrize("heading", ["A2", "X1", "Sample", "value", "EXG Channel 0", "D3", "I1", "Channel 2"])
def test_these_say_nothing(heading):
    assert named(signal_called(heading)) is Named.NOTHING


@pytest.mark.parametrize("fs", [100, 1000])
@pytest.mark.parametrize("scenario", ["sinus", "bigeminy"])
def test_heartbeats_show_through_hum_and_drift_either_way_up(scenario, fs):
    t = np.arange(6 * fs) / fs
    signal = simulate(scenario, fs=fs).signal[20 * fs : 26 * fs, 0]
    assert 700 < beat_height(-1000 * signal + 20_000 * np.sin(2 * np.pi * 50 * t) + 300 * t, fs) < 3000


@pytest.mark.parametrize("name", ["breath", "brain", "pulse", "trigger", "clicks"])
def test_other_signals_show_none(others, name):
    assert not beat_height(others[name][:1500], 250)


def test_only_what_is_named_as_an_ecg_is_used(write, check, ecg, others):
    check(write("C3 (mV),X (mV),ECG (mV),ECG Status", zip(others["brain"], ecg, ecg, ROW % 2)), "ECG", fs=250)


def test_a_named_lead_that_is_flat_throughout_gives_way(write, check, ecg):
    check(write("II,V1", zip(0 * ecg, ecg)), "V1", fs=250)


def test_a_flat_ecg_is_still_the_ecg(write, others):
    assert open_source(write("ECG,X", zip(0 * ROW, others["brain"])), fs=250).info.leads == ("ECG",)


def test_an_empty_ecg_column_does_not_leave_the_place_to_another(write, others):
    with pytest.raises(BedsideError, match="its signals: X"):
        open_source(write("ECG,X", zip([""] * 5000, others["brain"])), fs=250)


def test_unnamed_signals_are_judged_by_content(write, check, ecg, others):
    columns = [ROW, ROW % 16, 1.7e12 + 4 * ROW, 0 * ROW + 7, ROW // 900 % 2, *others.values(), ecg]
    path = write(",".join(f"x{n}" for n in range(len(columns))), zip(*columns))
    check(path, "x10")
    reasons = [channel.reason for channel in examine(path).channels]
    assert reasons[:5] == ["a counter", "a counter", "a clock", "a constant", "a status"]
    assert reasons[5:] == ["shows no clear heartbeats"] * 5 + ["shows heartbeats"]


@pytest.mark.parametrize("heading", [",0", "i,x", "V1,V2", "Sample,Value", "0,1,2"])
def test_an_index_is_no_lead_whatever_it_is_called(write, check, ecg, heading):
    check(write(heading, zip(*[ROW] * heading.count(","), ecg)), fs=250)


def test_the_only_signal_is_used_whatever_its_name(write, check, ecg):
    assert not check(write("n,EMG", zip(ROW, ecg)), "EMG", fs=250).warnings


def test_an_only_signal_with_no_beats_is_used_with_a_warning(write, others):
    (warning,) = open_source(write("EEG", zip(others["brain"])), fs=250).info.warnings
    assert "no regular heartbeats stand out in EEG" in warning


def test_when_unsure_the_signals_are_listed_and_the_user_chooses(write, others):
    path = write("a,b", zip(others["brain"], others["pulse"]))
    with pytest.raises(BedsideError, match=r"its signals: a, b.*--leads"):
        open_source(path, fs=250)
    assert open_source(path, fs=250, leads=["B"]).info.leads == ("b",)


def test_a_lone_counter_is_refused(write):
    with pytest.raises(BedsideError, match="no column of readings"):
        open_source(write(zip(ROW % 256)), fs=250)


@pytest.mark.parametrize(("heading", "gain"), [("ecg", 1e-3), ("ecg", 1000.5), ("ecg (V)", 0.9)])
def test_beats_of_an_unlikely_size_are_scaled_and_marked(write, check, ecg, heading, gain):
    check(write(heading, zip(ecg * gain)), calibrated=False, fs=250)


def test_small_whole_counts_are_not_taken_for_mv(write, ecg):
    assert not open_source(write(zip((ecg * 6).round())), fs=250).info.calibrated


def test_the_gain_comes_from_the_beats_and_not_a_long_quiet_start(write, check, ecg):
    signal = np.concatenate([np.random.default_rng(0).normal(0, 0.003, 80_000), *[ecg] * 4])
    check(write(zip((signal * 5000).round())), expected=signal, calibrated=False, fs=250)


def test_overload_does_not_make_a_stated_unit_look_wrong(write, check, ecg):
    signal = ecg + 90 * np.sin(2 * np.pi * 50 * ROW / 250) * (ROW > 1600)
    check(write("ecg_mV", zip(signal)), expected=signal, fs=250)


def test_a_short_ecg_in_a_long_flat_line_still_sets_the_gain(write, ecg):
    counts = np.concatenate([np.zeros(2000), ecg * 300, np.zeros(93_000)]).round()
    source = open_source(write(zip(counts)), fs=250)
    assert not source.info.calibrated
    assert 1 < np.ptp(read_all(source)) < 2.5


def test_the_p_waves_of_a_long_standstill_are_not_scaled_up_into_beats(write, ecg):
    p_waves = 0.12 * np.exp(-(((np.arange(15_000) % 200 - 100) / 6) ** 2))
    signal = read_all(open_source(write(zip((np.append(ecg, p_waves) * 2000).round())), fs=250))
    assert np.ptp(signal[5000:]) < 0.2
