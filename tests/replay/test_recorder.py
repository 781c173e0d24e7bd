from contextlib import closing
from datetime import datetime

import numpy as np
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
