import json
import re
import sys
from pathlib import Path

import pytest
import wfdb


def test_analyze_writes_a_log_and_annotations_despite_a_bad_input(bedside, tmp_path):
    code, _, errors = bedside("analyze", "missing", "demo:208", "--out", tmp_path, "--until", 30, "--jobs", 1)
    assert (code, errors.count("\n")) == (2, 1)
    start, *events = map(json.loads, (tmp_path / "208.jsonl").read_text().splitlines())
    assert (start["type"], start["format"], start["fs"]) == ("start", 1, 360)
    beats = [(round(event["t"] * 360), event["label"]) for event in events if event["type"] == "beat"]
    marks = wfdb.rdann(str(tmp_path / "208"), "mon")
    assert len(beats) > 40
    assert [mark for mark in zip(marks.sample, marks.symbol, strict=True) if mark[1] != '"'] == beats


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_the_demo_prints_what_analyze_writes(bedside, tmp_path, monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    bedside("analyze", "demo:208", "--out", tmp_path, "--chunk-ms", 700)
    code, lines, errors = bedside("demo", "--speed", "max")
    assert (code, lines) == (0, (tmp_path / "208.jsonl").read_text())
    assert "no display" in errors


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--speed", "0"), ("--start", "soon"), ("--mains", "55"), ("--settings", "no.toml"), ("--fs", "x")],
)
def test_a_mistake_is_one_line_and_exit_2(bedside, flag, value):
    code, output, errors = bedside("run", "demo:208", "--no-gui", flag, value)
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert {"--fs": "'--fs'"}.get(flag, value) in errors  # the parser names the flag, and we the value


def test_the_api_example_runs(capsys):
    page = (Path(__file__).parents[3] / "docs" / "api.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], {})
    assert capsys.readouterr().out == "ASYSTOLE raised\n"
