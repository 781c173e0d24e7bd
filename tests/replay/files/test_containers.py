"""Archives, JSON, Parquet, WAV, and files that hold many recordings."""

import gc
import gzip
import json
import tempfile
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import soundfile
from scipy.io import savemat

from dsp.base import BedsideError
from replay.inputs import examine, open_source
from replay.recorder import Recorder
from replay.source import SourceInfo

PERSON = "Mustermann"
T = np.arange(5000) / 250


def table(ecg):
    return "time,ECG (mV)\n" + "".join(f"{t:.3f},{mv}\n" for t, mv in zip(T, ecg))


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_a_gzip_file_opens_and_leaves_nothing_behind(tmp_path, scratch, check, ecg):
    (path := tmp_path / "night.csv.gz").write_bytes(gzip.compress(table(ecg).encode()))
    assert check(path).name == "night"
    gc.collect()
    assert not list(scratch.iterdir())


def test_an_error_names_the_archive_and_not_its_copy(tmp_path, ecg):
    path = zipped(tmp_path / "a.zip", {"in/b.csv": table(ecg).replace("\n4.000,", "\n4.000,1x")})
    with pytest.raises(BedsideError, match=r"a\.zip.in.b\.csv, line 1002"):
        open_source(path)


def test_a_wfdb_record_in_an_archive(tmp_path, check, ecg):
    with closing(Recorder(tmp_path, SourceInfo("part", 250, ("II",), "replay"))) as recorder:
        recorder.write(ecg[:, None])
    files = {f"db/{file.name}": file.read_bytes() for file in tmp_path.glob("part.*")}
    files |= {"db/README": "words " * 500, "__MACOSX/db/._part.hea": "x" * 2000}
    assert check(zipped(tmp_path / "one.zip", files)).name == "part"
    files["db/whole.hea"] = "whole/2 1 250 10000\npart 5000\npart 5000\n"
    check(zipped(tmp_path / "segments.zip", files), expected=np.tile(ecg, 2))
    check(tmp_path / "segments.zip" / "db" / "part.hea")


def test_the_ecgs_of_an_apple_health_export_are_listed_and_one_is_picked(tmp_path, check, ecg):
    def watch(signal):
        head = f'Name,{PERSON}\nDevice,"Watch6,1"\nSample Rate,250 hertz\n\nLead,Lead I\nUnit,µV\n\n'
        return head + "".join(f"{1000 * mv:.1f}\n" for mv in signal)

    files = {"export.xml": "<HealthData/>" * 200, "export_cda.xml": "<a/>" * 500}
    files = {f"apple_health_export/{name}": content for name, content in files.items()}
    with pytest.raises(BedsideError, match="no recording"):
        open_source(zipped(path := tmp_path / "export.zip", files))
    files["apple_health_export/electrocardiograms/ecg_2024-03-01.csv"] = watch(ecg)
    check(zipped(path, files), "I")
    files["apple_health_export/electrocardiograms/ecg_2024-03-02.csv"] = watch(-ecg)
    for unclear in (zipped(path, files), path / "ecg_2024"):
        with pytest.raises(BedsideError, match=r"2 recordings.*ecg_2024-03-01.csv, .*ecg_2024-03-02.csv$"):
            open_source(unclear)
    assert check(path / "ecg_2024-03-02", expected=-ecg).name == "ecg_2024-03-02"


def test_what_an_archive_unpacks_to_is_bounded(tmp_path, scratch, monkeypatch):
    monkeypatch.setattr("replay.files.archive.ALWAYS_ALLOWED_BYTES", 1 << 20)
    zeros = b"0\n" * (2 << 20)
    (tmp_path / "a.gz").write_bytes(gzip.compress(zeros))
    for path in (tmp_path / "a.gz", zipped(tmp_path / "a.zip", {"a.csv": zeros})):
        with pytest.raises(BedsideError, match="unpacks to over 1 MB"):
            open_source(path)
    (tmp_path / "b.gz").write_bytes(gzip.compress(gzip.compress(gzip.compress(b"1\n"))))
    with pytest.raises(BedsideError, match="within archives"):
        open_source(tmp_path / "b.gz")


def test_a_member_is_never_unpacked_outside_its_folder(tmp_path, scratch, ecg):
    source = open_source(zipped(tmp_path / "a.zip", {"../../out.csv": table(ecg)}))
    assert [file.parent.parent for file in tmp_path.rglob("out.csv")] == [scratch]
    assert source.info.length == 5000


@pytest.mark.parametrize("ending", ["gz", "zip"])
def test_an_archive_that_is_cut_short_is_refused(tmp_path, ecg, ending):
    whole = zipped(tmp_path / "a", {"a.csv": table(ecg)}).read_bytes()
    (path := tmp_path / f"a.{ending}").write_bytes(
        (whole if ending == "zip" else gzip.compress(whole))[:-500]
    )
    with pytest.raises(BedsideError, match="no readable"):
        open_source(path)


def frame(ecg):
    return pd.DataFrame({"time": T, "resp": np.sin(T), "II (mV)": ecg, "patient": PERSON})


def dated(ecg):
    return pd.DataFrame({"ECG": ecg}, index=pd.date_range("2024-03-01", periods=len(ecg), freq="4ms"))


def packets(ecg):
    heart = [
        {"ecg": {"Timestamp": 100 * n, "Samples": part.tolist()}}
        for n, part in enumerate(ecg.reshape(-1, 25))
    ]
    motion = [{"acc": {"Timestamp": 100 * n, "ArrayAcc": [{"x": n % 7, "y": 1}] * 2}} for n in range(200)]
    return {"data": [packet for pair in zip(heart, motion) for packet in pair]}


JSON_SHAPES = {
    **{
        orient: lambda ecg, orient=orient: frame(ecg).to_json(orient=orient)
        for orient in ("records", "columns", "split", "index", "table")
    },
    "lines": lambda ecg: frame(ecg).to_json(orient="records", lines=True),
    "dated": lambda ecg: dated(ecg).to_json(date_format="iso"),
    "rows": lambda ecg: json.dumps(np.column_stack([T, ecg]).tolist()),
    "lists": lambda ecg: json.dumps(
        {"name": PERSON, "samplingRate": "250 Hz", "unit": "uV", "ecg": list(1000 * ecg)}
    ),
    "leads": lambda ecg: json.dumps({"fs": 250, "leads": {"I": list(ecg / 2), "II": list(ecg)}}),
    "named": lambda ecg: json.dumps(
        {
            "fs": 250,
            "channels": [{"name": n, "unit": "mV", "data": list(ecg * g)} for n, g in (("I", 2), ("II", 1))],
        }
    ),
    "text": lambda ecg: json.dumps([{"name": PERSON, "frequency": 250, "signal": " ".join(map(str, ecg))}]),
    "packets": lambda ecg: json.dumps(packets(ecg)),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("shape", JSON_SHAPES)
def test_json(tmp_path, check, ecg, shape, encoding):
    (path := tmp_path / "recording").write_text(JSON_SHAPES[shape](ecg), encoding)
    assert not check(path).warnings
    assert PERSON not in repr(examine(path))


def test_a_bare_list_in_json_has_its_gaps_and_a_word_among_its_numbers_is_refused(tmp_path, check, ecg):
    (path := tmp_path / "a.json").write_text(json.dumps([None, *ecg[1:]]))
    check(path, expected=np.append(np.nan, ecg[1:]), fs=250)
    path.write_text(json.dumps([*ecg, PERSON]))
    with pytest.raises(BedsideError, match="value 5001 of a list is no number"):
        open_source(path, fs=250)


@pytest.mark.parametrize("shape", [frame, dated, lambda ecg: pd.DataFrame({"fs": [250], "ECG": [ecg]})])
def test_parquet(tmp_path, check, ecg, shape):
    pytest.importorskip("pyarrow")
    shape(ecg).to_parquet(path := tmp_path / "recording")
    assert not check(path).warnings
    assert PERSON not in repr(examine(path))


@pytest.mark.parametrize(("fs", "subtype"), [(250, "PCM_16"), (250, "FLOAT"), (48_000, "PCM_24")])
def test_wav(tmp_path, check, ecg, fs, subtype):
    sound = np.repeat(ecg, fs // 250) / 4
    soundfile.write(
        path := tmp_path / "sound", np.column_stack([0 * sound, sound]), fs, subtype, format="WAV"
    )
    rate = min(fs, 1000)
    check(path, expected=np.repeat(ecg, rate // 250), rate=rate, calibrated=False)


@pytest.mark.parametrize(("between", "cell"), [(",", '"{}"'), (";", "{}"), (",", '"[{}]"')])
def test_samples_in_one_cell(write, check, ecg, between, cell):
    def row(day, signal):
        return [
            f"2024-03-0{day} 10:00:00",
            250,
            1,
            cell.format(",".join(f"{1000 * mv:.0f}" for mv in signal)),
        ]

    heading, long = ["date", "frequency", "wearposition", "signal"], np.tile(-ecg, 8)
    check(write([heading, row(1, ecg)], between=between), "I")
    path = write([heading, row(1, ecg), row(2, long)], between=between)
    with pytest.raises(BedsideError, match=r"2 recordings.*1 \(2024-03-02 10:00:00\)"):
        open_source(path)
    check(path / "1", expected=long)


def many(ecg, count, leads):
    """Each begins at another moment of `ecg`."""
    return np.array([np.outer(np.roll(ecg, 37 * n)[:1500], [1] * leads) for n in range(count)], "f4")


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (2, 1, 0)])
def test_one_ecg_is_picked_from_a_stack(tmp_path, check, ecg, order):
    np.save(path := tmp_path / "many.npy", many(ecg, 30, 12).transpose(order))
    with pytest.raises(
        BedsideError, match=r"30 recordings: name one, as .*many.npy.0, from 0, 1, .*\.\.\., 29$"
    ):
        open_source(path, fs=250)
    assert check(path / "17", expected=np.roll(ecg, 37 * 17)[:1500], fs=250).name == "many-17"
    assert len(open_source(path / "17", fs=250, every_lead=True).info.leads) == 12
    with pytest.raises(BedsideError, match="no one of them is 30"):
        open_source(path / "30", fs=250)


@pytest.mark.parametrize("count", [6, 1600])
def test_single_leads_of_many_patients_are_not_taken_for_leads_of_one(tmp_path, check, ecg, count):
    savemat(path := tmp_path / "many.mat", {"x": many(ecg, count, 1)[:, :, 0], "fs": 250})
    with pytest.raises(BedsideError, match=f"{count} recordings"):
        open_source(path)
    check(path / "2", expected=np.roll(ecg, 74)[:1500])


def test_many_leads_of_one_heart_are_one_recording(tmp_path, ecg):
    np.save(path := tmp_path / "map.npy", np.outer(ecg, np.linspace(0.5, 2, 30)))
    assert len(open_source(path, fs=250, every_lead=True).info.leads) == 24


def test_one_ecg_is_picked_from_hdf5(tmp_path, check, ecg):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "stack.h5", "w") as stack, h5py.File(tmp_path / "groups.h5", "w") as groups:
        stack["tracings"], stack["exam_id"] = many(ecg, 120, 2), np.arange(120)
        stack.attrs["fs"] = groups.attrs["fs"] = 250
        for number, one in enumerate(many(ecg, 3, 2)):
            groups[f"exam{number}/ecg"] = one
    for name in ("stack.h5/2", "groups.h5/exam2/ecg"):
        check(tmp_path / name, expected=np.roll(ecg, 74)[:1500])


def test_a_file_of_one_recording_has_none_to_pick(write, ecg):
    with pytest.raises(BedsideError, match="holds one recording"):
        open_source(write(table(ecg)) / "3")
