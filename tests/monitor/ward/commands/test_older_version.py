"""The first release and this version, each as the other's bed. The release is taken from the git history."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from monitor.alarms.names import SWITCHABLE
from monitor.settings_file import save_toml

FIRST_RELEASE = "050580a"


@pytest.fixture
def released(piped, tmp_path):
    archive = tmp_path / "release.tar"
    command = ["git", "archive", "-o", archive, FIRST_RELEASE, "dsp", "models", "replay", "monitor"]
    if (
        not shutil.which("git")
        or subprocess.run(command, cwd=Path(__file__).parents[4], capture_output=True).returncode
    ):
        pytest.skip("needs a git checkout that has the first release")
    (folder := tmp_path / "release").mkdir()
    subprocess.run(["tar", "-xf", archive], cwd=folder, check=True)
    return lambda *arguments: piped(*arguments, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder)})


def test_a_released_bed_shows_at_this_station(mosquitto, released, ward_file, window):
    station = window("ward", ward_file({"4": None}), "--broker", mosquitto.url)
    station.shows("4", "NO SIGNAL")
    bed = released("run", "sim:asystole", "--start", 26, "--bed", "4", "--publish", mosquitto.url)
    heard = station.until(lambda: "SIMULATED" in (now := station.now).says("4") and now)
    station.shows("4", "*** ASYSTOLE")
    station.sounds("high", since=heard)
    bed.kill()
    assert "clock" not in station.shows("4", "*** ASYSTOLE", "NO SIGNAL").says("4")


def test_this_bed_shows_at_a_released_station(mosquitto, released, board, window, tmp_path):
    save_toml({"limits": {"alarms_off": list(SWITCHABLE)}}, settings := tmp_path / "settings.toml")
    patient, station = board("4", "ASYS"), released("ward", "--broker", mosquitto.url)
    bed = window("run", *patient.arguments, "--settings", settings, "--bed", "4", "--publish", mosquitto.url)
    station.line(bed="4", name="ASYSTOLE", state="raised")
    bed.agree_to("Ctrl+B")
    station.line(bed="4", rhythm="STANDBY")
    bed.agree_to("Ctrl+D")
    station.line(bed="4", rhythm="EMPTY BED")
    bed.agree_to("Ctrl+A")
    patient.play("VF")
    station.line(bed="4", name="VF", state="raised")
    reasons = " ".join(line.get("reason", "") for line in station.lines)
    assert not any(words in reasons for words in ("were lost", "not getting through", "cannot be read"))
