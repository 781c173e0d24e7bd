import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dsp.base import BedsideError
from replay.inputs import examine, open_source, read_all

ROW = np.arange(5000)
T = (ROW / 250).round(3)
PERSON = "Mustermann"


def with_gap(signal, start, stop):
    return np.where((start <= ROW) & (stop > ROW), np.nan, signal)


@pytest.fixture
def counts(ecg):
    return (512 + 300 * ecg).round().astype(int)


@pytest.mark.parametrize(
    ("rate", "lead", "unit", "mark"),
    [
        ("Sample Rate,250 hertz", "Lead,Lead I", "Unit,µV", "."),
        ("Messrate,250\u00a0Hertz", "Ableitung,Ableitung I", "Einheit,µV", ","),
        ("Taajuus,250 hertsiä", "Kytkentä,Kytkentä I", "Yksikkö,µV", ","),
        ("サンプルレート,250ヘルツ", "リード,リードI", "単位,µV", "."),
    ],
)
def test_apple_watch_in_any_language(write, check, ecg, rate, lead, unit, mark):
    readings = [f"{1000 * mv + 0.125:g}".replace(".", mark) for mv in ecg]
    head = [f"Name,{PERSON}", 'Geburtstag,"01.02.1960"', 'Gerät,"Watch6,7"', rate, "", "", lead, unit, ""]
    path = write(head, readings)
    check(path, "I")
    assert PERSON not in repr(examine(path))


@pytest.mark.parametrize(
    ("above", "width"),
    [
        (PERSON, 1),
        (f"ECG of {PERSON}", 1),
        (f"Patient,{PERSON}", 2),
        (f"Name:,{PERSON}", 2),
        (f"# Erika {PERSON}", 2),
    ],
)
def test_a_persons_name_above_the_readings_is_no_heading(write, ecg, above, width):
    path = write(above, zip(*[T, ecg][-width:]), between=" " if above.startswith("#") else ",")
    assert PERSON not in repr(examine(path, fs=250))


def labchart_block(start, rows, unit="mV", titles="Flow\tECG"):
    head = ["Interval=\t0.004 s", f"ExcelDateTime=\t4.5e+04\t01/01/24 {start}", "TimeFormat=\tStartOfBlock"]
    units = [f"Range=\t10.000 V\t2.000 {unit}", "UnitName=\tL/s\t*", "TopValue=\t56.44\t*"]
    return [*head, f"ChannelTitle=\t{titles}", *units, *rows]


def test_labchart_blocks_are_one_recording_with_their_pause(write, check, ecg, others):
    first = [*zip(T[:2000], others["breath"], ecg)]
    first[9] = (*first[9], "#* a comment")
    second = zip(T, others["breath"], 1000 * ecg[2500:])
    path = write(
        labchart_block("10:00:00.0", first), labchart_block("10:00:10.0", second, "µV"), between="\t"
    )
    check(path, "ECG", expected=with_gap(ecg, 2000, 2500))


def test_labchart_blocks_of_other_channels_are_refused(write, ecg):
    blocks = [labchart_block("10:00:00", zip(T, ecg, ecg), titles=t) for t in ("Flow\tECG", "ECG\tFlow")]
    with pytest.raises(BedsideError, match="change after sample 5000"):
        open_source(write(*blocks, between="\t"))


@pytest.mark.parametrize(("unit", "per_s"), [("sec", 1), ("min", 1 / 60), ("milliSec", 1000), ("", 0)])
@pytest.mark.parametrize("between", ["\t", ","])
def test_biopac(write, check, ecg, others, unit, per_s, between):
    head = ["C:\\a.acq", "4 msec/sample", "2 channels", "RSP100C", "Volts", "ECG (.5 - 35 Hz)", "mV"]
    rows = [
        (unit, "CH1", "CH2", ""),
        ("", 5000, 5000, ""),
        *zip([f"{t:.6g}" for t in T * per_s], others["breath"], ecg),
    ]
    check(write(head, [row[not unit :] for row in rows], between=between), "ECG (.5 - 35 Hz)")


def test_biopac_without_its_header(write, check, ecg, others):
    check(write(["sec\tCH1\tCH2", "\t5000\t5000"], zip(T, others["breath"], ecg), between="\t"), "CH2")


@pytest.mark.parametrize("has_headings", [True, False])
def test_openbci(write, check, ecg, others, has_headings):
    head = ["%OpenBCI Raw EEG Data", "%Sample Rate = 250.0 Hz"]
    headings = ["Sample Index", *(f"EXG Channel {n}" for n in range(4)), *["Accel"] * 3, "Timestamp"]
    columns = [ROW % 256, 30 * others["brain"], 1000 * ecg, *[0 * ROW] * 4, others["breath"], 1.7e9 + T]
    check(write(head, [headings] * has_headings, zip(*columns), between=", "), "EXG Channel 1")


def test_shimmer_drops_the_name_of_the_device(write, check, ecg, others):
    names = [
        "Timestamp_Unix",
        "ECG_EMG_Status1",
        "ECG_RESP_24BIT",
        "PPG_A13",
        "ECG_LA-RA_24BIT",
        "ECG_LL-RA_24BIT",
    ]
    head = ['"sep=\t"', [f"{PERSON}_ecg_{name}_CAL" for name in names], ["ms", "no_units", *["mV"] * 4]]
    columns = [1.7e12 + 4 * ROW, 128 + 0 * ROW, others["breath"], others["pulse"], ecg / 2, ecg]
    check(write(head, zip(*columns), between="\t"), ("ECG_LL-RA_24BIT_CAL", "ECG_LA-RA_24BIT_CAL"))


def opensignals(**devices):
    described = {name: {"sampling rate": 250} | device for name, device in devices.items()}
    return ["# OpenSignals Text File Format", f"# {json.dumps(described)}", "# EndOfHeader"]


def test_opensignals_with_two_devices(write, check, ecg, others):
    plux = {
        "position": 1,
        "column": ["nSeq", "DI", "CH1"],
        "label": ["CH1"],
        "sensor": ["ECG"],
        "resolution": [16],
    }
    bitalino = {
        "position": 0,
        "column": ["nSeq", "I1", "A1"],
        "label": ["A1"],
        "sensor": ["EDA"],
        "resolution": [4, 1, 10],
    }
    columns = [ROW % 16, 0 * ROW, others["breath"], ROW, 0 * ROW, ((ecg / 3 + 0.5) * 2**16).round()]
    check(write(opensignals(a=plux, b=bitalino), zip(*columns), between="\t"), "CH1")


def test_opensignals_converted_or_under_another_sensors_name(write, check, ecg, counts):
    device = {"column": ["nSeq", "A2"], "label": ["A2"], "sensor": ["ECG"], "resolution": [4, 10]}
    check(write(opensignals(a=device | {"convertedValues": 1}), zip(ROW % 16, ecg), between="\t"))
    check(
        write(opensignals(a=device | {"sensor": ["EGGBIT"]}), zip(ROW % 16, counts), between="\t"),
        calibrated=False,
    )


@pytest.mark.parametrize(
    "shape",
    [
        "ECG:{}",
        ">ecg: {}",
        r"b'{}\r\n'",
        "ECG = {}, BPM = 70",
        "Min:0 Signal:{} Max:1023",
        "Signal:{}\nLO:0",
        "{}",
    ],
)
def test_arduino_lines_and_their_words(write, check, ecg, counts, shape):
    lines = [shape.format(count) for count in counts]
    lines[1000:1020] = ["leads off"] * 20
    path = write(["Starting", *["leads off"] * 500], lines, "Done")
    assert (
        "20 lines of words"
        in check(path, expected=with_gap(ecg, 1000, 1020), calibrated=False, fs=250).warnings[0]
    )


@pytest.mark.parametrize(
    "shape", ["10:00:{tick:06.3f} -> {count}", "10:00:{tick:06.3f} -> ECG:{count}", "{millis},{count}"]
)
def test_arduino_times(write, check, counts, shape):
    lines = [
        shape.format(tick=t // 0.033 * 0.033, millis=round(1200 + 1000 * t), count=c)
        for t, c in zip(T, counts)
    ]
    check(write(lines), "ECG", calibrated=False)


def test_a_long_table_keeps_only_the_ecgs_rows(write, check, ecg):
    rows = [(t, "ECG", mv) for t, mv in zip(T, ecg)] + [(t + 0.001, "Heart Rate", 64) for t in T[::100]]
    check(write("timestamp,source,value", sorted(rows)), "ECG")


def test_rows_of_another_sensor_are_no_samples(write, check, ecg):
    rows = [(t, mv, "") for t, mv in zip(T, ecg)] + [(t + 0.001, "", 0.98) for t in T[::5]]
    check(write("time,ecg,acc_z", sorted(rows)), "ecg")


def test_a_packet_a_line(write, check, ecg):
    packets = (ecg * 1000).round().reshape(-1, 50).tolist()
    check(
        write("timestamp,ecg_uV,hr", [f'{1.7e9 + n / 5},"{each}",64' for n, each in enumerate(packets)]),
        "ecg",
    )


def test_a_whole_signal_on_one_line(write, check, ecg):
    signal = np.tile(ecg, 4)
    check(write([signal]), expected=signal, fs=250)


def test_labels_and_rate_in_comments(write, check, counts):
    check(write(["# Sampling Rate (Hz):= 250.00", "# Labels:= ECG"], zip(counts)), "ECG", calibrated=False)


@pytest.mark.parametrize(
    ("head", "between"),
    [
        (["# time,breath,II"], ","),
        (["Time (s) Resp (V) II (mV)"], " "),
        (["Time,Resp,II", "(s),(V),(mV)"], ","),
        (["Time|Resp|II", "----|----|--"], "|"),
        (["Exported 2024-01-01,,", "t/s,Resp/V,II/mV"], ","),
    ],
)
def test_headings(write, check, ecg, others, head, between):
    check(write(head, zip(T, others["breath"], ecg), between=between), "II")


def test_rs_row_names_have_no_heading(write, check, ecg, others):
    check(
        write('"resp" "ecg"', zip([f'"{n + 1}"' for n in ROW], others["breath"], ecg), between=" "),
        "ecg",
        fs=250,
    )


def test_decimal_commas_with_no_heading(write, check, ecg):
    check(write([str(mv).replace(".", ",") for mv in ecg]), fs=250)
    check(write([f"{t} {mv}".replace(".", ",") for t, mv in zip(T, ecg)]))


def test_two_blocks_under_repeated_headings_are_one_recording(write, check, ecg):
    check(write("Run 1", "time,ecg", zip(T, ecg[:3000]), "", "Run 2", "time,ecg", zip(T, ecg[3000:])))


@pytest.mark.parametrize("again", [["fs=250", "n,ecg,resp"], ["fs=500", "n,resp,ecg"]])
def test_a_block_that_moves_the_ecg_or_changes_the_rate_is_refused(write, ecg, again):
    with pytest.raises(BedsideError, match="change after sample 5000"):
        open_source(write("fs=250", "n,resp,ecg", zip(ROW, ecg, ecg), again, zip(ROW, ecg, ecg)))


def test_remarks_in_a_blank_column_are_passed_over(write, check, ecg):
    check(write("time,note,ecg", zip(T, ["" if n % 900 else "cough" for n in ROW], ecg)))


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32"])
def test_wide_encodings(write, check, ecg, encoding):
    check(write("time,ecg (µV)", zip(T, 1000 * ecg), encoding=encoding))


def test_a_capture_that_was_cut_off_and_padded(write, check, ecg):
    path = write("time,ecg", zip(1.7e9 + T, ecg))
    path.write_bytes(path.read_bytes() + b"17000" + bytes(300))
    check(path, expected=np.append(ecg, np.nan))


@pytest.mark.parametrize("between", [";", "\t", '","'])
def test_apple_watch_after_a_spreadsheet_split_its_decimal_commas(write, check, ecg, between):
    head = ['Gerät;"Watch6,7"', "Messrate;250 Hertz", "Einheit;µV"]
    check(
        write(head, [f"{mv:.3f}".replace(".", between) for mv in 1000 * ecg + 0.25]), atol=3e-4, expected=ecg
    )


@pytest.mark.parametrize("shape", ["{:.3f}-", "({:.3f})", "{:.3f} mV"])
def test_an_ecg_column_of_odd_numbers_is_refused_and_no_other_used(write, ecg, others, shape):
    with pytest.raises(BedsideError, match="is no number"):
        open_source(write("time,x,ecg", zip(T, others["brain"], map(shape.format, abs(ecg)))))


@pytest.mark.parametrize("under", ["-,-", "(s),-"])
def test_a_row_of_dashes_and_a_total_are_no_readings(write, check, ecg, under):
    check(write("time_s,ecg （µV）", under, zip(T, 1000 * ecg), "Total,12.5"), "ecg")


def test_a_long_table_whose_ecg_has_another_name(write, check, ecg):
    rows = [(t, "strap", mv) for t, mv in zip(T, ecg)] + [(t + 0.001, "HR", 64) for t in T[::100]]
    check(write("timestamp,source,value", sorted(rows)), "strap")


def test_labels_of_beats_are_not_the_names_of_leads(write, check, ecg):
    check(write("time,value,beat", zip(T, ecg, np.where(ROW // 100 % 2, "V", "N"))))


def test_a_column_that_is_only_called_a_clock(write, check, ecg):
    check(write("t,Real-time signal", zip(T, ecg)), "Real-time signal")


def test_a_garbled_line_of_a_serial_capture_is_a_gap(write, check, ecg, counts):
    path = write(zip(counts[:900]), "5ÿ2", zip(counts[901:]))
    check(path, expected=with_gap(ecg, 900, 901), calibrated=False, fs=250)


@pytest.mark.parametrize(
    ("head", "times"),
    [
        (["'sample interval','II'", "'0.004 sec','mV'"], ROW),
        (["milliSec,II"], 4 * ROW),
        (["time,II"], [f"13/01/2024 10:00:{int(t):02}" for t in T]),
        (["time,II"], [f"0 days 00:00:{t:09.6f}" for t in T]),
    ],
)
def test_other_ways_to_head_the_time(write, check, ecg, head, times):
    check(write(head, zip(times, ecg)), "II")


def test_a_lead_and_unit_stated_above_one_column(write, check, ecg):
    check(write(["Sample rate,250.000 Hz", "Unit,µV", "Lead,Lead I", ""], zip(1000 * ecg)), "Lead I")


FRAGMENTS = [
    *["ChannelTitle=\tECG", "Range=\t1 V", "Interval=\t0.004 s", "4 msec/sample", "1 channels", "sec\tCH1"],
    *["%OpenBCI", "# OpenSignals Text File Format", '# {"a": {}}', 'Device,"Watch6,1"', "Unit,µV", "fs=0"],
    *["a_Timestamp_CAL,b", "ECG:1", "1,ECG,2", '1,"[1, 2, 3, 4]"', "10:00:00.000 -> 5", "b'", "t,ecg", ",0"],
    *["1", "2\t3", "4,5", "1e300,6", "-", '"', "words", "", "0," * 1000],
]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(
    parts=st.lists(st.tuples(st.sampled_from(FRAGMENTS), st.sampled_from([1, 1, 30])), max_size=8),
    fs=st.sampled_from([None, 250]),
)
def test_any_mixture_of_exports_plays_or_is_refused(write, parts, fs):
    try:
        assert not np.isinf(read_all(open_source(write(*([line] * n for line, n in parts)), fs=fs))).any()
    except BedsideError as error:
        assert "\n" not in str(error)
