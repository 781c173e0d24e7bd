"""Faults that users of other ECG tools report. Those of file headers are in tests/replay."""

import numpy as np
import pytest
from scipy import signal

from monitor import BedsideError, Engine
from monitor.playback import play
from replay.inputs import open_source, read_all

ECG = read_all(open_source("demo:208"))[: 60 * 360, 0]


def events(samples, fs=360):
    engine = Engine(fs, ["II"])
    return engine.push(samples) + engine.finish()


def beats(samples, fs=360, after_s=1):
    return np.array([e.t for e in events(samples, fs) if e.type == "beat" and after_s < e.t < 41])


def spoiled(start_s, values):
    samples = ECG.copy()
    samples[start_s * 360 :][: len(values)] = values
    return samples


@pytest.mark.parametrize(
    ("start_s", "values"),
    [
        pytest.param(0, np.zeros(3600), id="flat start"),
        pytest.param(0, np.random.default_rng(0).normal(0, 3, 3600), id="noisy start"),
        pytest.param(10, np.array([np.nan]), id="one NaN"),
        pytest.param(10, 20 * np.sin(np.arange(180) / 9), id="artefact"),
    ],
)
def test_beats_return_within_2_s(start_s, values):
    after_s = start_s + len(values) / 360 + 2
    assert beats(spoiled(start_s, values), after_s=after_s) == pytest.approx(
        beats(ECG, 360, after_s), abs=0.04
    )


@pytest.mark.parametrize("fs", [50, 128, 360, 1000])
@pytest.mark.parametrize("polarity", [1, -1])
def test_marks_lie_on_the_r_peaks_at_any_rate_and_polarity(fs, polarity):
    peaks = signal.find_peaks(ECG[: 15 * 360], prominence=0.9, distance=100)[0] / 360
    found = beats(polarity * signal.resample_poly(ECG, fs, 360), fs)
    assert found[found < 15] == pytest.approx(peaks[peaks > 1], abs=0.012 + 0.5 / fs)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_wrong_units_are_an_error(tmp_path, scale):
    np.savetxt(tmp_path / "ecg.csv", ECG * scale, header="II (mV)", comments="")
    with pytest.raises(BedsideError, match="--units"):
        open_source(tmp_path / "ecg.csv", fs=360)


def test_an_hour_without_beats_is_one_asystole_and_the_next_beats_are_found():
    found = events(np.concatenate([ECG[:3600], np.zeros(3600 * 360), ECG[:3600]]))
    assert [e.state for e in found if e.type == "alarm" and e.name == "ASYSTOLE"] == ["raised", "ended"]
    assert sum(e.type == "beat" and e.t > 3612 for e in found) == sum(beats(ECG, after_s=2) < 10)


@pytest.mark.parametrize("samples", [[], [0.0], [np.nan] * 999])
def test_no_beats_is_no_crash(samples):
    assert [event for event in events(samples) if event.type == "beat"] == []


@pytest.mark.parametrize(
    "name",
    [
        "plain.csv",
        "rdsamp-seconds.csv",
        "rdsamp-elapsed.csv",
        "rdsamp-counts.csv",
        "spreadsheet.csv",
        "watch.csv",
        "chest-strap.txt",
        "opensignals.txt",
    ],
)
def test_every_shape_of_one_signal_gives_the_same_beats(beside_physionet, name):
    def labelled(name):
        path = beside_physionet("formats") / "text" / name
        played, _ = play(open_source(path, fs=360 if "counts" in name else None))
        return [e.t for e in played if e.type == "beat"], [e.aami for e in played if e.type == "beat"]

    (times, labels), (plain_times, plain_labels) = labelled(name), labelled("plain.csv")
    assert (len(labels), labels.count("V"), labels) == (32, 8, plain_labels)
    assert times == pytest.approx(plain_times, abs=0.02)
