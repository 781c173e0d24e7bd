import tracemalloc
from contextlib import closing

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dsp.base import BedsideError
from replay import pacing
from replay.inputs import open_source, read_all
from replay.recorder import Recorder
from replay.simulator import SCENARIOS, simulate
from replay.source import SourceInfo

ECG = simulate("sinus").signal[:3600].round(3)
ROWS = [f"{i / 360:.3f},{mv}" for i, mv in enumerate(ECG[:, 0])]


def record(folder, signal=ECG, name="bed", **info):
    with closing(Recorder(folder, SourceInfo(name, 360, ("II", "V5"), "live", **info))) as recorder:
        recorder.write(signal)
    return recorder.path


def text(folder, lines, encoding="utf-8"):
    (folder / "ecg.csv").write_text("\n".join(lines), encoding=encoding)
    return folder / "ecg.csv"


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenarios_are_seeded_and_marked(name):
    source = open_source(f"sim:{name}")
    assert source.info.kind == "simulated"
    np.testing.assert_array_equal(read_all(source), simulate(name).signal)


def test_simulated_beats_lie_on_their_peaks():
    made = simulate("bigeminy")
    for t, symbol in made.beats:
        assert made.signal[round(t * 360), 0] * (1 if symbol == "N" else -1) > 0.9


def test_pacer_does_not_drift(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(pacing.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(pacing.time, "sleep", lambda s: now.__setitem__(0, now[0] + s + 0.01))
    pacer = pacing.Pacer(360, 2)
    for _ in range(100):
        pacer.wait(36)
    assert now[0] == pytest.approx(5.01)


def test_recording_keeps_gaps_and_offsets_across_blocks(tmp_path):
    signal = np.tile(ECG, (20, 1)) + 300
    signal[100:200] = np.nan
    source = open_source(record(tmp_path, signal, "Bett 3.ü"))
    np.testing.assert_allclose(read_all(source), signal)
    source.seek(65_000)
    np.testing.assert_allclose(source.read(1000), signal[65_000:66_000])


def test_recording_never_replaces_one_and_stays_uncalibrated(tmp_path):
    first, second = record(tmp_path), record(tmp_path, calibrated=False)
    assert [open_source(path).info.calibrated for path in (first, second)] == [True, False]
    np.testing.assert_allclose(read_all(open_source(second)), ECG)


def test_a_flat_line_of_counts_is_not_scaled_up_into_beats(tmp_path):
    source = open_source(text(tmp_path, ["512", "514"] * 1000), fs=360, units="counts")
    assert np.ptp(read_all(source)) < 0.05


def test_an_oddly_named_second_lead_is_kept(tmp_path):
    lines = ["Resp (mV),mod.V1 (mV),CM5 (mV),label", *(f"1,{a},{b},0" for a, b in ECG)]
    assert open_source(text(tmp_path, lines), fs=360).info.leads == ("CM5", "mod.V1")


def test_unclosed_recording_plays_and_marks_are_sorted(tmp_path):
    with closing(Recorder(tmp_path, SourceInfo("bed", 360, ("II", "V5"), "simulated"))) as recorder:
        recorder.write(ECG)
        for mark in [(500, "V"), (1, "N"), (499, '"', "VT on")]:
            recorder.annotate(*mark)
        info = open_source(recorder.path).info
        assert (info.length, info.kind) == (3600, "simulated")
    marks = wfdb.rdann(str(recorder.path), "mon")
    assert list(marks.sample) == [360, 499 * 360, 500 * 360]
    assert (marks.symbol, marks.aux_note[1], marks.fs) == (["N", '"', "V"], "VT on", 360)


def test_header_without_a_length(tmp_path):
    signal = np.tile(ECG, (20, 1))
    signal[70_000] = np.nan
    header = record(tmp_path, signal).with_suffix(".hea")
    header.write_text(header.read_text().replace(" 72000", ""))
    np.testing.assert_allclose(read_all(open_source(header)), signal)


def test_a_recording_keeps_the_order_of_its_leads(tmp_path):
    with closing(Recorder(tmp_path, SourceInfo("bed", 360, ("EMG", "II"), "live"))) as recorder:
        recorder.write(ECG)
    assert open_source(recorder.path).info.leads == ("EMG", "II")


def test_short_signal_file_is_named(tmp_path):
    signal = record(tmp_path).with_suffix(".dat")
    signal.write_bytes(signal.read_bytes()[:800])
    with pytest.raises(BedsideError, match="100 of the header's 3600"):
        open_source(signal)


def test_segments_with_a_gap_and_a_change_of_gain(tmp_path):
    record(tmp_path, name="a")
    header = record(tmp_path, name="b").with_suffix(".hea")
    header.write_text(header.read_text().replace("10000/mV", "5/uV"))
    (tmp_path / "all.hea").write_text("all/3 2 360 7300\na 3600\n~ 100\nb 3600\n")
    expected = np.concatenate([ECG, np.full((100, 2), np.nan), 2 * ECG])
    np.testing.assert_allclose(read_all(open_source(tmp_path / "all")), expected)


def test_edf_lead_is_chosen_by_name(tmp_path):
    signals = [
        edfio.EdfSignal(ECG[:, 1], 360, label="EEG Fpz", physical_dimension="uV"),
        edfio.EdfSignal(ECG[:, 0] * 1000, 360, label="ECG", physical_dimension="uV"),
    ]
    edfio.Edf(signals).write(tmp_path / "night.edf")
    np.testing.assert_allclose(read_all(open_source(tmp_path / "night.edf")), ECG[:, :1], atol=1e-3)


def test_bdf(tmp_path):
    edfio.Bdf([edfio.BdfSignal(ECG[:, 0], 360, label="II", physical_dimension="mV")]).write(
        tmp_path / "a.bdf"
    )
    np.testing.assert_allclose(read_all(open_source(tmp_path / "a.bdf")), ECG[:, :1], atol=1e-5)


def test_an_interruption_of_an_edf_is_a_gap(tmp_path):
    signal = edfio.EdfSignal(ECG[:1080, 0], 360, label="ECG", physical_dimension="mV")
    content = edfio.Edf([signal], annotations=[]).to_bytes()
    (tmp_path / "a.edf").write_bytes(
        content.replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+5\x14\x14")
    )
    expected = np.concatenate([ECG[:720, :1], np.full((1080, 1), np.nan), ECG[720:1080, :1]])
    np.testing.assert_allclose(read_all(open_source(tmp_path / "a.edf")), expected, atol=1e-3)


def test_a_long_text_file_streams_in_less_memory_than_it_holds(tmp_path):
    values, rows = ECG[:, 0].tolist(), 1_200_000
    path = text(
        tmp_path, ["time,II", *(f"{i / 500},{values[i % 3600]}" for i in range(rows) if i != 999_999)]
    )
    tracemalloc.start()
    source, gaps = open_source(path), []
    while (chunk := source.read(10_000)) is not None:
        gaps.append(np.isnan(chunk).sum())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (source.info.fs, source.info.length, sum(gaps), gaps[99]) == (500, rows, 1, 1)
    assert peak < 10 * rows


@pytest.mark.parametrize("cell", ["", "NaN", "#DIV/0!"])
def test_a_row_without_its_time_is_kept(tmp_path, cell):
    source = open_source(text(tmp_path, ["time,II", f"{cell},{ECG[0, 0]}", *ROWS[1:], ",", ""]))
    assert source.info.fs == 360
    np.testing.assert_allclose(read_all(source), ECG[:, :1])


def test_a_clock_may_pass_midnight(tmp_path):
    times = [f"23:59:{58 + i / 100:06.3f}" if i < 200 else f"00:00:{i / 100 - 2:06.3f}" for i in range(400)]
    source = open_source(
        text(tmp_path, ["time,II", *(f"{t},{mv}" for t, mv in zip(times, ECG[:, 0], strict=False))])
    )
    assert (source.info.fs, source.info.length) == (100, 400)


CELLS = st.sampled_from(
    ["0", "1", "-0.5", "1e308", "1e-320", "inf", "nan", "", "time", "mV", '"', "12:00", "#"]
)
TABLES = st.lists(st.lists(CELLS, max_size=3).map(",".join), max_size=12).map("\n".join).map(str.encode)


@pytest.mark.parametrize("name", ["a.csv", "a.edf", "a.hea"])
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(content=st.binary(max_size=400) | TABLES, fs=st.sampled_from([None, 360]))
def test_any_file_plays_or_is_refused(tmp_path, name, content, fs):
    (tmp_path / name).write_bytes(content)
    try:
        assert not np.isinf(read_all(open_source(tmp_path / name, fs=fs))).any()
    except BedsideError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_spreadsheet_text(tmp_path, encoding):
    rows = [row.replace(",", ";").replace(".", ",") for row in ROWS]
    source = open_source(text(tmp_path, ["Bett 3 ü;", "", "Zeit (s);EKG (mV)", *rows], encoding))
    assert source.info.fs == 360
    np.testing.assert_allclose(read_all(source), ECG[:, :1])


def test_dropped_rows_become_a_gap(tmp_path):
    signal = read_all(open_source(text(tmp_path, ["time,II", *ROWS[:1000], *ROWS[1360:]])))
    assert (len(signal), np.isnan(signal).sum()) == (3600, 360)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "is empty"),
        (["", ""], "no column of numbers"),
        (["0.1", "0.2"], "--fs"),
        (["1,5", "2,5"], "column names"),
        (["time,ecg_uV", *ROWS], "--units"),
        (["time,II", *ROWS, "10,oops"], "line 3602"),
        (["time,II", "oops,0.5", *ROWS], "line 2"),
        (["time,II", *ROWS, *ROWS], "sample 3600"),
        (["n,II", "about 0,512", *(f"{n},{n % 9}" for n in range(1, 99))], "line 2"),
        (["time;ecg_uV", *(f"{n / 100};{'1,020' if n % 9 else 980}" for n in range(99))], "thousands"),
        (["time,counter,II", *(f"{n / 100},," for n in range(99))], "no column of readings"),
        (["time,II", "1" * 70_000], "over 65536 characters"),
        ([",".join(["0.5"] * 600)] * 3, "over the limit of 512"),
        (["time,II", *(f"{i * 1e-6},0.5" for i in range(99))], "no ECG rate"),
        ([",".join(["0.5"] * 188)] * 3, "cut-out beats"),
    ],
)
def test_bad_text_names_the_cause(tmp_path, lines, message):
    with pytest.raises(BedsideError, match=message):
        open_source(text(tmp_path, lines))


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("absent", {}, "not found"),
        ("sim:x", {}, "choose from sinus"),
        ("demo:208", {"leads": ["V9"]}, "choose from MLII"),
        ("demo:208", {"fs": 0}, "no ECG rate"),
        ("demo:208", {"units": "kg"}, "no unit"),
    ],
)
def test_bad_requests_name_the_cure(spec, options, message):
    with pytest.raises(BedsideError, match=message):
        open_source(spec, **options)


@pytest.mark.parametrize(
    ("name", "fs", "lead"),
    [
        ("plain.csv", 360, "ecg"),
        ("rdsamp-seconds.csv", 360, "MLII"),
        ("rdsamp-elapsed.csv", 360, "MLII"),
        ("rdsamp-counts.csv", 360, "MLII"),
        ("spreadsheet.csv", 360, "EKG"),
        ("watch.csv", 512, "I"),
        ("chest-strap.txt", 130, "ecg"),
        ("opensignals.txt", 1000, "A2"),
    ],
)
def test_text_exports(beside_physionet, name, fs, lead):
    counts = "counts" in name
    source = open_source(beside_physionet("formats") / "text" / name, fs=360 if counts else None)
    assert (source.info.fs, source.info.leads[0], source.info.calibrated) == (fs, lead, not counts)
    assert source.info.length == 30 * fs
    assert 1 < np.nanmax(signal := read_all(source)[:, 0]) - np.nanmin(signal) < 5


@pytest.mark.parametrize(
    ("name", "leads"),
    [("041s", ["III", "I", "V"]), ("a103l", ["II", "V"]), ("mixedsignals", ["II", "III", "V"])],
)
def test_only_ecg_is_offered(beside_physionet, name, leads):
    assert list(open_source(beside_physionet("formats") / "wfdb" / name).info.offered) == leads
