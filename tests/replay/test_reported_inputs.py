"""Inputs that an earlier release refused or misread, where they lie beside the databases."""

import pytest

from monitor.playback import play
from replay.inputs import open_every_lead


@pytest.mark.parametrize(
    ("name", "leads", "fs", "beats"),
    [
        ("dicom-three-groups.dcm", ("II", "V5"), 500, 37),
        ("xdf-nominal-rate.xdf", ("ECG",), 130, 37),
        ("w351.hea", ("II", "V5"), 360, 37),
        ("wfdb_year_only.hea", ("II", "V5"), 360, 37),
        ("withings-signal.csv", ("I",), 300, 37),
        ("table.csv.gz", ("ECG",), 360, 37),
        ("muse.xml", ("II", "V5"), 500, 12),
        ("mimic_leadchange.hea", ("II", "V"), 125, pytest.approx(111, abs=2)),
    ],
)
def test_each_gives_its_beats(beside_physionet, name, leads, fs, beats):
    source = open_every_lead(beside_physionet("formats") / "reported" / name)
    events, _ = play(source)
    assert (source.info.analysed, source.info.fs) == (leads, fs)
    assert sum(event.type == "beat" for event in events) == beats


def test_the_good_channel_is_chosen(beside_physionet):
    source = open_every_lead(beside_physionet("formats") / "reported" / "mostly-flat-channel-chosen.mat")
    assert source.info.leads == ("data1",)
    assert not [event for event in play(source)[0] if event.type == "alarm" and event.priority == "high"]
