import json

import pytest

from replay.simulator import simulate


@pytest.fixture
def table(tmp_path):
    signal = simulate("sinus", fs=250).signal[:2500, 0]
    rows = [f"{n},{1200 + 4 * n},{n % 7 * (-1) ** n},{mv:.3f}" for n, mv in enumerate(signal)]
    (tmp_path / "a.csv").write_text(
        "\n".join(["n,stamp (ms),\x1b[2JResp,ECG (mV)", *rows[:900], "oh", *rows[901:]])
    )
    return tmp_path / "a.csv"


def test_info_shows_what_was_found_and_why(bedside, table):
    code, output, errors = bedside("info", table)
    assert (code, "\x1b" in output) == (0, False)
    assert [" ".join(line.split()) for line in output.splitlines()] == [
        "Format text: table",
        "Leads ECG",
        "Rate 250 Hz, from the times in stamp",
        "Length 0:00:10.0",
        "Gain known",
        "",
        "Signal Unit Hz Used Why",
        "n - 250 no a counter",
        "stamp ms 250 no a clock",
        "[2JResp - 250 no named as something else",
        "ECG mV 250 yes named as an ECG",
    ]
    assert "line 902" in errors


def test_info_lists_the_signals_of_an_input_that_is_refused(bedside, table):
    code, output, errors = bedside("info", table, "--leads", "V9")
    assert (code, "a counter" in output, "has no lead 'V9'" in errors) == (2, True, True)


def test_analyze_names_its_leads_and_rate_and_warns(bedside, table, tmp_path):
    code, output, errors = bedside("analyze", table, "--out", tmp_path)
    assert (code, output.endswith("from ECG at 250 Hz\n"), "line 902" in errors) == (0, True, True)


NEED_A_RATE = {"pandas-index.csv": 250, "arduino-labelled.txt": 250, "array.mat": 360}
FAULTS = """edf-ecg-unnamed.edf edf-ecg-plus-eeg.edf edf-ecg-impedance.edf edf-records-minus-one.edf
labchart-one-channel.txt labchart-ecg-third.txt labchart-two-blocks.txt biopac-sec.txt biopac-min.txt
shimmer-status-columns.csv openbci-gui.txt arduino-monitor-timestamps.txt serial-millis-value.txt
polar-long-format.csv biosppy-rate-in-brackets.txt arduino-millis.csv ecglogger-ns.csv time-ms-unstated.csv
apple-german.csv host-clock-jitter.csv polar-packet-times.csv polar-small-step-back.txt
movesense-sample-column.csv opensignals-sensor-not-ecg.txt"""


@pytest.mark.parametrize("name", [*FAULTS.split(), *NEED_A_RATE])
def test_record_119_in_each_shape_gives_its_beats(bedside, beside_physionet, tmp_path, name):
    rate = ["--fs", NEED_A_RATE[name]] if name in NEED_A_RATE else []
    _, output, errors = bedside(
        "analyze", beside_physionet("formats") / "faults" / name, "--out", tmp_path, *rate
    )
    events = map(json.loads, next(tmp_path.glob("*.jsonl")).read_text().splitlines())
    labels = [event["label"] for event in events if event["type"] == "beat"]
    assert (len(labels), labels.count("V"), errors) == (32, 8, "")
    assert " BIGEMINY;" in output and "," not in output.partition("alarms:")[2]
