import os
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest
import wfdb

from replay.inputs import open_source, read_all
from replay.recorder import Recorder
from replay.simulator import simulate
from replay.source import SourceInfo


def test_the_header_holds_true_checksums_first_values_and_time_at_every_moment(tmp_path):
    signal = simulate("lead-off").signal + 300
    with closing(Recorder(tmp_path, SourceInfo("bed", 360, ("II", "V5"), "live"))) as recorder:
        recorder.began = datetime(2025, 3, 1, 23, 59, 58, 250_000)
        for chunk in np.array_split(signal, 5):
            recorder.write(chunk)
            header = wfdb.rdheader(str(recorder.path))
            counts = np.fromfile(recorder.path.with_suffix(".dat"), "<i4").reshape(-1, 2)[: header.sig_len]
            assert header.init_value == counts[0].tolist()
            assert header.checksum == [(sum(lead) + 2**15) % 2**16 - 2**15 for lead in counts.T.tolist()]
    assert header.base_datetime == recorder.began
    np.testing.assert_allclose(read_all(open_source(str(recorder.path))), signal, atol=1e-4)


def test_a_recording_from_before_checksums_were_kept_opens(tmp_path):
    header = "old 1 250 3\nold.dat 32 10000/mV 32 0 0 0 0 ECG\n# Bedside recording, format 1\n"
    (tmp_path / "old.hea").write_text(header)
    np.array([5000, -2500, 10_000], "<i4").tofile(tmp_path / "old.dat")
    assert read_all(open_source(str(tmp_path / "old"))).ravel().tolist() == [0.5, -0.25, 1.0]


@pytest.fixture
def scanner(monkeypatch):
    """Refuses so many replacements of a file, as Windows does while a scanner has it open."""
    refusals, replace = [0], os.replace

    def refusing(draft, target):
        if refusals[0]:
            refusals[0] -= 1
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr("replay.recorder.RETRY_S", 0)
    return refusals


@pytest.mark.parametrize("refused_at", [0, 2, 5], ids=["first", "later", "last"])
def test_a_refused_update_of_the_header_is_skipped(tmp_path, scanner, refused_at):
    signal = simulate("sinus").signal[:1800]
    recorder = Recorder(tmp_path, SourceInfo("bed", 360, ("II", "V5"), "live"))
    for step, chunk in enumerate([*np.split(signal, 5), signal[:10]]):
        scanner[0] += 3 * (step == refused_at)
        recorder.write(chunk)
    recorder.close()
    assert not scanner[0]
    assert len(read_all(open_source(str(recorder.path)))) == 1810
    assert not list(tmp_path.glob("*draft"))


def test_a_header_that_is_refused_for_good_is_an_error(tmp_path, scanner, monkeypatch):
    monkeypatch.setattr("replay.recorder.MAX_REFUSED_S", -1)
    recorder, scanner[0] = Recorder(tmp_path, SourceInfo("bed", 360, ("II",), "live")), 1000
    with pytest.raises(PermissionError):
        recorder.write(np.zeros((360, 1)))
    with pytest.raises(PermissionError):
        recorder.close()
