from contextlib import closing

import numpy as np
import pytest

from replay.inputs import examine, open_source, read_all
from replay.recorder import Recorder

TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


@pytest.fixture
def twelve(write, ecg):
    """Lead n of the twelve is 1 + n / 10 times `ecg`."""
    return write(",".join(f"{lead} (mV)" for lead in TWELVE), np.outer(ecg, 1 + np.arange(12) / 10).round(5))


@pytest.mark.parametrize(
    ("heading", "pair"),
    [
        ("I,II,III,V2,V1", "II V1"),
        ("ECG I,ECG II,ECG V5,ECG V1", "ECG II ECG V1"),
        ("i,ii,v2,v6", "ii v2"),
        ("I,II,III,V", "II V"),
        ("V5,MCL1,MLII", "MLII MCL1"),
        ("I,aVF,V1", "I V1"),
        ("I,II,III", "II I"),
        ("V5,V1", "V5 V1"),
    ],
)
def test_ii_and_v1_or_the_nearest_are_analysed(write, ecg, heading, pair):
    path = write(heading, zip(*[ecg] * len(heading.split(","))))
    assert " ".join(open_source(path, fs=250).info.leads) == pair


def test_every_lead_follows_the_analysed_pair(twelve, ecg):
    source = open_source(twelve, fs=250, every_lead=True)
    assert source.info.leads == source.info.analysable == ("II", "V1", "I", *TWELVE[2:6], *TWELVE[7:])
    gains = [1 + TWELVE.index(lead) / 10 for lead in source.info.leads]
    np.testing.assert_allclose(read_all(source), np.outer(ecg, gains), atol=1e-4)


@pytest.mark.parametrize("named", [("V5",), ("V5", "I"), ("V5", "I", "aVF")])
def test_named_leads_are_kept_to_also_in_the_recording(twelve, tmp_path, named):
    source = open_source(twelve, fs=250, leads=named, every_lead=True)
    assert (source.info.analysable, sorted(source.info.leads)) == (named, sorted(TWELVE))
    with closing(Recorder(tmp_path / "out", source.info)) as recorder:
        recorder.write(read_all(source))
    again = open_source(recorder.path, every_lead=True).info
    assert (again.leads, again.analysable) == (source.info.leads, named)
    assert open_source(recorder.path).info.leads == named[:2]


def test_one_lead_named_of_two_is_the_only_one(write, ecg):
    path = write("II,V1", zip(ecg, ecg))
    assert open_source(path, fs=250, leads=["V1"], every_lead=True).info.leads == ("V1",)


def test_a_flat_lead_is_carried_last(write, ecg):
    path = write("I,II,V1,V5", zip(ecg, ecg, 0 * ecg, ecg))
    assert open_source(path, fs=250, every_lead=True).info.leads == ("II", "I", "V5", "V1")


def test_a_spare_of_doubtful_gain_is_left_out_and_costs_nothing(write, ecg):
    path = write("II (mV),V1 (mV),V2 (mV),V3 (raw),V4 (mV)", zip(ecg, ecg, 900 * ecg, 300 * ecg, ecg))
    info = open_source(path, fs=250, every_lead=True).info
    assert (info.leads, info.calibrated, len(info.warnings)) == (("II", "V1", "V4"), True, 2)


@pytest.mark.parametrize("spoilt_rows", [0, 9000])
def test_a_mostly_flat_signal_loses_to_a_good_one(write, ecg, spoilt_rows):
    good = np.tile(ecg, 3)
    flat = np.where(np.arange(15_000) < 1700, good, 0)
    good[:spoilt_rows] += np.random.default_rng(0).normal(0, 0.5, spoilt_rows).round(3)
    found = examine(write("a,b", zip(flat, good)), fs=250)
    assert found.info.leads == ("b",)


def test_crosstalk_loses_to_the_leads(write, ecg):
    assert open_source(write("a,b,c", zip(ecg / 50, ecg, -ecg)), fs=250).info.leads == ("b", "c")
