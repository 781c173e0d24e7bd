from datetime import datetime, timedelta

import numpy as np
import pytest

from dsp.base import BedsideError
from replay.files.clock import read_clock
from replay.files.rate_wording import stated_rate
from replay.inputs import open_source

EPOCH_S = 1_704_103_200
ROW = np.arange(5000)
T = ROW / 250


def timing(times, unit=""):
    found = read_clock(lambda start, stop: times[start:stop], len(times), unit, ())
    return found.fs, found.gaps


def stamped(kind, t):
    """The times that a device or host writes for samples taken at `t`."""
    random, row = np.random.default_rng(1), np.rint(t * 250).astype(int)
    return {
        "exact": t,
        "rounded": (t + 0.0004).round(3),
        "jittery host": t + random.exponential(0.002, len(t)),
        "coarse host": t // 0.015625 * 0.015625,
        "stalled host": np.maximum(t, np.where(t > 8, 9.2, 0)) + 1e-6 * (row % 400),
        "packets, at their start": row // 50 * 0.2,
        "packets, on arrival": (row // 50 + 1) * 0.2 + random.uniform(0, 0.03, 10_000)[row // 50],
        "bursts": (row // 10 + 1) * 0.04 + random.uniform(0, 0.02, 50_000)[row // 10] + 2e-5 * (row % 10),
        "first of each packet": np.where(row % 50, np.nan, t),
        "a step back": t - 0.012 * (t > 5),
        "one early stamp": t - 0.05 * (row == 1234),
    }[kind]


KINDS = [
    "exact",
    "rounded",
    "jittery host",
    "coarse host",
    "stalled host",
    "packets, at their start",
    "packets, on arrival",
    "bursts",
    "first of each packet",
    "a step back",
    "one early stamp",
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rows", [4990, 100_000])
def test_rough_times_are_no_gaps(kind, rows):
    assert timing(EPOCH_S + stamped(kind, np.arange(17, rows) / 250)) == (250, {})


@pytest.mark.parametrize("kind", KINDS)
def test_lost_samples_are_a_gap_however_rough_the_times(kind):
    fs, gaps = timing(EPOCH_S + stamped(kind, np.delete(np.arange(7500), slice(4000, 4200)) / 250))
    ((row, missing),) = gaps.items()
    assert fs == 250
    assert row == pytest.approx(4000, abs=4)
    assert missing == pytest.approx(200, abs=8)


def test_an_exact_clock_shows_every_lost_sample():
    rows = np.delete(np.arange(80_000), lost := np.arange(100, 79_000, 37))
    assert timing((rows / 360).round(3)) == (360, {row - n: 1 for n, row in enumerate(lost.tolist())})


def test_whole_seconds_give_the_rate():
    assert timing(EPOCH_S + np.floor(np.arange(300, 30_000) / 1000)) == (1000, {})


def test_a_rate_that_is_not_whole_is_kept():
    assert timing(np.arange(4000) / 130.06) == (130.06, {})


@pytest.mark.parametrize(
    "times", [T * 1e3 + 1200, (EPOCH_S + T) * 1e3, (EPOCH_S + T) * 1e6, (EPOCH_S + T) * 1e9]
)
def test_the_unit_of_time_is_found(times):
    assert timing(times) == (250, {})


def test_a_spreadsheets_days_and_a_clock_that_wraps():
    assert timing(45292.5 + T / 86_400) == (250, {})
    assert timing((2**32 - 7e6 + T * 1e6) % 2**32) == (250, {})


def test_times_that_step_by_one_may_be_a_count():
    with pytest.raises(BedsideError, match="--fs"):
        timing(ROW * 1.0)
    assert timing(ROW * 1.0, "ms") == (1000, {})


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M:%S.%f",
        "%d.%m.%Y %H:%M:%S,%f",
        "%I:%M:%S.%f %p",
        "[%H:%M:%S.%f %d/%m/%Y]",
    ],
)
def test_dates_and_times_of_day(write, check, ecg, pattern):
    start = datetime(2024, 1, 13, 12, 59, 50)
    times = [(start + timedelta(seconds=t)).strftime(pattern) for t in T]
    check(write("when;ecg", zip(times, ecg), between=";"))


def test_the_steadier_of_two_clocks_is_used(write, check, ecg):
    check(write("sensor time,phone time,ecg", zip(T, 1.02 * stamped("bursts", T), ecg)))


def test_gaps_are_kept_where_the_rate_is_stated_too(write, check, ecg):
    rows = list(zip(T, ecg))
    check(
        write("fs = 250", "t,ecg", rows[:900], rows[1000:]), expected=np.where(ROW // 100 == 9, np.nan, ecg)
    )


def test_times_that_contradict_the_stated_rate_win_with_a_warning(write, check, ecg):
    assert "states 500 Hz" in check(write("Sample rate: 500 Hz", "time (s),ecg", zip(T, ecg))).warnings[0]


@pytest.mark.parametrize("wrap", [16, 10**6])
def test_a_counter_shows_lost_samples(write, check, ecg, wrap):
    rows = list(zip(ROW % wrap, ecg))
    check(write("nSeq,ecg", rows[:900], rows[910:]), expected=np.where(ROW // 10 == 90, np.nan, ecg), fs=250)


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("# Sampling Rate (Hz):= 250.00", 250),
        ("%Sample Rate = 125 Hz", 125),
        ("fs=360", 360),
        ('"SamplingFrequency","500"', 500),
        ("sample_rate_hz: 130", 130),
        ("Sampling frequency [kHz]\t0.5", 500),
        ("Sample rate: 1,000 Hz", 1000),
        ("Messrate,511,562\u00a0Hertz", 511.562),
        ("Abtastrate in Hz;256", 256),
        ("Fréquence d\u2019échantillonnage : 1 000 Hz", 1000),
        ("Frecuencia de muestreo,512 hercios", 512),
        ("Частота дискретизации: 500", 500),
        ("采样率,512赫兹", 512),
        ("Näytteenottotaajuus 300 Hz", 300),
        ("Interval=\t0,005 s", 200),
        ("Sample period: 4 ms", 250),
        ("0.5 msec/sample", 2000),
        ("Delta_X\t0.001000", 1000),
        ("Low-pass filter 150 Hz", None),
        ("Bandwidth 0.05-150 Hz", None),
        ("Mains 50 Hz", None),
        ("Messung Bett 3", None),
        ("Heart rate: 72", None),
        ("QT interval: 400 ms", None),
        ("Number of samples: 7500", None),
    ],
)
def test_a_rate_in_any_usual_wording(line, fs):
    assert stated_rate([line]) == fs


def test_another_sensors_rate_gives_way():
    assert stated_rate(["ACC sample rate: 50", "ECG sample rate: 130"]) == 130


def test_a_column_may_state_the_rate(write, ecg):
    assert open_source(write("ecg,sample_rate", zip(ecg, [250] * 5000))).info.fs == 250
