import bz2
import pickle
import struct
import sys
import zlib
from datetime import datetime

import numpy as np
import pytest
from scipy.io import savemat

from dsp.base import BedsideError
from replay.inputs import examine, open_source, read_all

PERSON = "Mustermann"
T = np.arange(5000) / 250


@pytest.fixture
def path(tmp_path):
    """With no ending, since a format is known by its content."""
    return tmp_path / "recording"


def write_dicom(path, ecg, groups=1):
    pydicom = pytest.importorskip("pydicom")

    def item(**tags):
        dataset = pydicom.Dataset()
        dataset.update(tags)
        return dataset

    def group(counts, originality, start_ms=0):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue=code, CodeMeaning="Kanal")],
                ChannelSensitivity=0.5,
                ChannelSensitivityCorrectionFactor=2,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for code in ("5.6.3-9-1", "2:2")
        ]
        return item(
            WaveformOriginality=originality,
            MultiplexGroupTimeOffset=start_ms,
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=len(counts),
            SamplingFrequency=250,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=counts.astype("<i2").tobytes(),
        )

    counts = np.rint(ecg[:, None] * [500, 1000])
    dataset = item(PatientName=PERSON, SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.2", SOPInstanceUID="1.2.3")
    dataset.WaveformSequence = [group(counts[:300], "DERIVED")] + [
        group(part, "ORIGINAL", 4 * number * len(part))
        for number, part in enumerate(np.split(counts, groups))
    ]
    dataset.save_as(path, implicit_vr=True, enforce_file_format=True)


def write_ishne(path, ecg):
    header = bytearray(b"ISHNE1.0".ljust(530, b"\0"))
    struct.pack_into("<4i", header, 10, 8, len(ecg), 522, 530)
    struct.pack_into("40s", header, 68, PERSON.encode())
    struct.pack_into("<3h", header, 156, 2, 5, 6)
    struct.pack_into("<2h", header, 206, 1000, 500)
    struct.pack_into("<h", header, 272, 250)
    counts = np.nan_to_num(np.rint(ecg[:, None] * [500, 2000]), nan=-32768)
    path.write_bytes(header + counts.astype("<i2").tobytes())


def write_acq(path, ecg, compressed=False):
    """As AcqKnowledge 3.8 does: an ECG in counts, beside respiration at half its rate."""
    pytest.importorskip("bioread")
    graph = bytearray(2000)
    struct.pack_into("<hiihhhd", graph, 0, 0, 41, len(graph), 2, 0, 0, 4.0)
    struct.pack_into("<i", graph, 1936, compressed)
    counts = [np.rint(ecg[::2] * 0).astype("<i2"), np.rint(ecg * 2000).astype("<i2")]
    headers = b""
    for name, unit, own, divider in zip((b"RSP", b"ECG"), (b"Volts", b"mV"), counts, (2, 1)):
        channel = bytearray(260)
        struct.pack_into("<ih40s", channel, 0, len(channel), 1, name)
        struct.pack_into("<20sidd", channel, 68, unit, len(own), 1 / 2000, 0)
        struct.pack_into("<h", channel, 250, divider)
        headers += channel
    headers += struct.pack("<6h", 4, 0, 2, 2, 2, 2)
    markers_and_journal = bytes(8) + struct.pack("<4s", b"\x44\x33\x22\x11") + bytes(6)
    if compressed:
        packed = [zlib.compress(own.tobytes()) for own in counts]
        parts = [
            bytes(44) + struct.pack("<4i", 0, 0, own.nbytes, len(z)) + z for own, z in zip(counts, packed)
        ]
        body = markers_and_journal + bytes(38) + b"".join(parts)
    else:
        body = np.column_stack([counts[0], counts[1].reshape(-1, 2)]).tobytes() + markers_and_journal
    path.write_bytes(graph + headers + body)


def write_xdf(path, ecg, kept=slice(None), stated_fs=250):
    pytest.importorskip("pyxdf")

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, name, kind, fs, form, desc=""):
        fields = {"name": name, "type": kind, "channel_count": 1, "nominal_srate": fs, "channel_format": form}
        xml = "".join(f"<{key}>{value}</{key}>" for key, value in (fields | {"desc": desc}).items())
        return chunk(2, struct.pack("<I", number) + f"<info>{xml}</info>".encode())

    def samples(number, values):
        rows = np.zeros(len(values), [("has_stamp", "u1"), ("stamp", "<f8"), ("value", "<f4")])
        rows["has_stamp"], rows["stamp"], rows["value"] = 8, 9000 + np.arange(len(values)) / 250, values
        parts = np.array_split(rows[kept], max(1, len(values) // 1000))
        return b"".join(
            chunk(3, struct.pack("<IBI", number, 4, len(part)) + part.tobytes()) for part in parts
        )

    described = "<channels><channel><unit>microvolts</unit></channel></channels>"
    heads = stream(1, "Cap", "EEG", 250, "float32") + stream(2, "Keys", "Markers", 0, "string")
    heads += stream(3, "Polar", "ECG", stated_fs, "float32", described)
    marker = chunk(3, struct.pack("<IBBBdBB", 2, 1, 1, 8, 9001, 1, 1) + b"a")
    footer = chunk(6, struct.pack("<I", 3) + b"<info></info>")
    path.write_bytes(b"XDF:" + heads + samples(1, ecg[:5000]) + marker + samples(3, 1000 * ecg) + footer)


def write_opensignals(path, ecg):
    with pytest.importorskip("h5py").File(path, "w") as file:
        device = file.create_group("00:07:80:3B:46:61")
        device.attrs.update({"sampling rate": 250, "channels": [1, 2], "resolution": [4, 1, 8, 16]})
        for number, sensor, counts in [(1, "EDA", ecg * 0), (2, "ECG", (ecg / 3 + 0.5) * 2**16)]:
            device[f"raw/channel_{number}"] = np.rint(counts).astype("u2")[:, None]
            device[f"raw/channel_{number}"].attrs.update(label=f"CH{number}", sensor=sensor)


def write_matlab_73(path, ecg):
    with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:
        file["rec/data"], file["rec/Fs"] = np.vstack([0 * ecg, ecg]), [[250.0]]
        file["rec/labels"] = np.array([[ord(letter) for letter in name] for name in ("Resp", "II  ")], "u2").T
        file["rec/labels"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_xlsx(path, ecg):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Patient", PERSON])
    sheet = book.create_sheet()
    for row in [["Bed 3"], [], ["Time (s)", "ECG (µV)"], *zip(T.tolist(), (1000 * ecg).tolist())]:
        sheet.append(row)
    book.save(path)


def write_npy(path, ecg):
    rows = np.zeros(len(ecg), [("time", "f8"), ("ecg_mV", "f4"), ("note", "U1")])
    rows["time"], rows["ecg_mV"] = np.arange(len(ecg)) / 250, ecg
    with path.open("wb") as file:
        np.save(file, rows)


def write_npz(path, ecg):
    with path.open("wb") as file:
        np.savez(file, ecg=ecg, fs=250, peaks=np.arange(200) ** 2)


def write_matlab(path, ecg):
    savemat(path, {"subject": {"name": PERSON, "t": T, "ekg": ecg, "resp": np.sin(T)}}, appendmat=False)


def write_acqknowledge_matlab(path, ecg):
    variables = {
        "data": np.column_stack([np.sin(T), 1000 * ecg]),
        "labels": ["RSP", "ECG"],
        "units": ["V", "uV"],
    }
    savemat(path, variables | {"isi": 4, "isi_units": "ms"}, appendmat=False)


def write_labchart_matlab(path, ecg):
    variables = {"data": np.concatenate([T[:2000], ecg[:2000], T[2000:], ecg[2000:] / 1000])}
    variables |= {"datastart": [[1, 4001], [2001, 7001]], "dataend": [[2000, 7000], [4000, 10_000]]}
    variables |= {"titles": ["Flow", "ECG"], "unittext": ["V", "mV"], "unittextmap": [[1, 1], [2, 1]]}
    savemat(path, variables | {"samplerate": np.full((2, 2), 250)}, appendmat=False)


LEADS = {
    write_dicom: ("II", "I"),
    write_ishne: ("II", "I"),
    write_acq: "ECG",
    write_xdf: "ECG",
    write_opensignals: "CH2",
    write_matlab_73: "II",
    write_xlsx: "ECG",
    write_npy: "ecg",
    write_npz: "ecg",
    write_matlab: "ekg",
    write_acqknowledge_matlab: "ECG",
    write_labchart_matlab: "ECG",
}


@pytest.mark.parametrize("writer", LEADS)
def test_each_format_opens_and_names_nobody(path, check, ecg, writer):
    writer(path, ecg)
    assert not check(path, LEADS[writer]).warnings
    assert PERSON not in repr(examine(path))


@pytest.mark.parametrize("writer", LEADS)
def test_a_damaged_file_plays_or_is_refused_in_one_line(path, ecg, writer):
    writer(path, ecg)
    whole, random = path.read_bytes(), np.random.default_rng(0)
    scrambled = bytearray(whole)
    for place in random.integers(8, 600, 12):
        scrambled[place] = random.integers(256)
    for content in (whole[:140], whole[:700], whole[: len(whole) // 2], scrambled):
        path.write_bytes(content)
        try:
            assert not np.isinf(read_all(open_source(path))).any()
        except BedsideError as error:
            assert "\n" not in str(error) and PERSON not in str(error)


@pytest.mark.parametrize("writer", [write_ishne, write_acq, write_opensignals, write_matlab_73, write_npy])
def test_a_long_file_streams(path, streams, ecg, writer):
    writer(path, np.tile(ecg, 320))
    streams(path, 1_600_000)


def test_a_compressed_biopac_file(path, check, ecg):
    write_acq(path, ecg, compressed=True)
    check(path, "ECG")


def test_a_lead_fault_in_ishne_and_a_dropout_in_xdf_are_gaps(path, check, ecg):
    expected = np.where((T >= 8) & (T < 9), np.nan, ecg)
    write_ishne(path, expected)
    check(path, expected=expected)
    write_xdf(path, ecg, kept=np.isfinite(expected))
    check(path, expected=expected)


@pytest.mark.parametrize("groups", [4, 20])
def test_dicom_groups_that_follow_each_other_are_one_recording(path, check, ecg, groups):
    write_dicom(path, ecg, groups)
    check(path, ("II", "I"))


def test_the_time_stamps_of_an_xdf_outweigh_its_stated_rate(path, check, ecg):
    write_xdf(path, ecg, stated_fs=240)
    assert "states 240 Hz, but its times give 250 Hz" in check(path).warnings[0]


@pytest.mark.parametrize(
    ("first_line", "began"),
    [
        ("rec.mat 1 250 5000 05-May-2020 09:00:00", datetime(2020, 5, 5, 9)),
        ("rec 1 250 5000 10:00:00 2006", None),
        ("rec 1 250 5000 25:00:00 00/00/0000", None),
    ],
)
def test_odd_wfdb_headers_as_physionet_has_them(tmp_path, check, ecg, first_line, began):
    (tmp_path / "rec.hea").write_text(f"{first_line}\nrec.v1.dat 16 1000/mV 16 0 0 0 0 II\n#Age: 50\n")
    np.rint(1000 * ecg).astype("<i2").tofile(tmp_path / "rec.v1.dat")
    assert check(tmp_path / "rec.hea", "II").began == began


def test_pylsl_without_its_native_library_is_explained(tmp_path, monkeypatch):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library file was not found.\\nMore')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pylsl", raising=False)
    with pytest.raises(BedsideError, match=r"needs pylsl, whose native library does not load \(LSL binary"):
        open_source("lsl:ECG")


def test_leads_of_two_streams_are_not_paired(path, ecg):
    write_xdf(path, ecg)
    with pytest.raises(BedsideError, match="not sampled together"):
        open_source(path, leads=["ECG", "EEG"])


@pytest.mark.parametrize("turn", [np.transpose, np.asarray])
def test_a_bare_array_lies_either_way_and_needs_its_rate(tmp_path, check, ecg, others, turn):
    np.save(path := tmp_path / "a.npy", turn([others["brain"], ecg]))
    check(path, fs=250)
    with pytest.raises(BedsideError, match="--fs"):
        open_source(path)


def test_a_pickle_in_an_array_is_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}], dtype=object))
    with pytest.raises(BedsideError, match="no readable NumPy file"):
        open_source(tmp_path / "a.npy")


def test_a_missing_library_is_named_with_its_command(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    path.write_bytes(b"XDF:")
    with pytest.raises(BedsideError, match="pip install pyxdf"):
        open_source(path)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"<html><p>1</p></html>", "XML or HTML"),
        (b"%PDF-1.7", "PDF"),
        (b"\x89PNG\r\n", "image"),
        (b"Brain Vision Data Exchange", "BrainVision"),
        (bz2.compress(b"1\n2\n"), "unpack it"),
        (pickle.dumps([1.0]), "pickle"),
        (bytes(range(256)), "nor any format"),
    ],
)
def test_other_formats_are_refused_by_name(path, content, name):
    path.write_bytes(content)
    with pytest.raises(BedsideError, match=name):
        open_source(path)
