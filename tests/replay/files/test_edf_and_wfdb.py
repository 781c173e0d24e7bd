import edfio
import numpy as np
import pytest
import wfdb

from dsp.base import BedsideError
from replay.inputs import open_source, read_all


def edf(*signals):
    made = [
        edfio.EdfSignal(values, fs, label=name, physical_dimension=unit) for name, unit, fs, values in signals
    ]
    return edfio.Edf(made).to_bytes()


@pytest.fixture
def save(tmp_path):
    def as_file(content, name="night.rec"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return as_file


@pytest.fixture
def content(ecg):
    return edf(("ECG", "mV", 250, ecg))


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[:236] + b"-1      " + content[244:],
        lambda content: content + b"spare",
        lambda content: (
            content[:256] + content[256:512].replace(b".", b",").replace(b" ", b"\0") + content[512:]
        ),
    ],
    ids=["never closed", "spare bytes", "commas and nulls"],
)
def test_an_edf_that_is_readable_is_read(save, check, content, damage):
    assert not check(save(damage(content))).warnings


def test_an_edf_cut_short_gives_its_whole_records_and_says_so(save, check, content, ecg):
    assert "holds 19 s of the 20 s" in check(save(content[:-70]), expected=ecg[:4750]).warnings[0]


@pytest.mark.parametrize("spelling", ["µV".encode(), "μV".encode(), "µV".encode("latin-1")])
def test_microvolts_in_any_encoding(save, check, ecg, spelling):
    check(save(edf(("ECG", "uV", 250, 1000 * ecg)).replace(b"uV ", spelling.ljust(3), 1)))


def test_eeg_alone_is_refused_with_its_names(save, others):
    with pytest.raises(BedsideError, match="F4, F3"):
        open_source(save(edf(*[(name, "uV", 250, 30 * others["brain"]) for name in ("F4", "F3")])))


def test_an_unnamed_ecg_keeps_its_own_rate(save, check, ecg, others):
    check(save(edf(("X2", "uV", 500, np.tile(others["brain"], 2)), ("X1", "mV", 250, ecg))), "X1")


def test_a_slower_second_lead_is_brought_to_the_firsts_rate(save, ecg, others):
    signal = read_all(
        open_source(save(edf(("II", "mV", 250, ecg), ("V1", "mV", 125, others["breath"][::2]))))
    )
    np.testing.assert_allclose(signal, np.column_stack([ecg, others["breath"]]), atol=0.01)


@pytest.mark.parametrize(("file", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_a_long_edf_or_bdf_streams(save, streams, check, ecg, file, signal):
    long = np.tile(ecg, 400)
    path = save(file([signal(long, 250, label="ECG", physical_dimension="mV")]).to_bytes())
    streams(path, len(long))
    check(path, expected=long)


def test_wfdb_format_8_does_not_drift(tmp_path, check, ecg):
    counts = np.rint(np.tile(ecg, 30)[:, None] * [100, -50] + np.arange(150_000)[:, None] / 999).astype(int)
    np.diff(counts, axis=0, prepend=counts[:1]).astype(np.int8).tofile(tmp_path / "a.dat")
    lines = [f"a.dat 8 100(0)/mV 12 0 {first} 0 0 {name}" for first, name in zip(counts[0], ("II", "V1"))]
    (tmp_path / "a.hea").write_text("\n".join(["a 2 250", *lines]))
    source = open_source(tmp_path / "a")
    np.testing.assert_allclose(read_all(source), counts / 100)
    source.seek(70_001)
    np.testing.assert_allclose(source.read(10), counts[70_001:70_011] / 100)


def sixteen_bits(folder, counts, gain):
    np.rint(counts).astype("<i2").tofile(folder / "a.dat")
    (folder / "a.hea").write_bytes(b"a 1 250\na.dat 16 " + gain + b" 16 0 0 0 0 ECG\n")
    return folder / "a"


def test_wfdb_gain_of_0_is_uncalibrated(tmp_path, check, ecg):
    check(sixteen_bits(tmp_path, ecg * 9000, b"0"), calibrated=False)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_wfdb_microvolts(tmp_path, check, ecg, encoding):
    check(sixteen_bits(tmp_path, ecg * 1000, "1(0)/µV".encode(encoding)))


@pytest.mark.parametrize("kind", ["16", "212", "80", "24", "32", "508", "516", "524"])
def test_wfdb_without_a_length_reads_as_wfdb_does_with_one(tmp_path, check, ecg, kind):
    signal = np.tile(ecg, 14)[:-1, None]
    signal[66_000] = np.nan
    wfdb.wrsamp("a", 250, ["mV"], ["II"], signal, fmt=[kind], write_dir=str(tmp_path))
    expected = wfdb.rdrecord(str(tmp_path / "a")).p_signal[:, 0]
    (tmp_path / "a.hea").write_text((tmp_path / "a.hea").read_text().replace(" 69999", ""))
    check(tmp_path / "a", expected=expected, atol=1e-12)


def test_a_long_wfdb_record_streams(tmp_path, streams, ecg):
    streams(sixteen_bits(tmp_path, np.tile(ecg, 400) * 200, b"200"), 2_000_000)
