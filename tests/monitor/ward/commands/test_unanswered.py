"""Messages to a webhook on loopback, and the station's log with its report."""

import json
import os
import subprocess
import sys

import pytest


def bedside(*arguments, **environment):
    command = [sys.executable, "-m", "monitor", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=120)


def logged(folder, kind):
    lines = (folder / "alarms.jsonl").read_text().split("\n")[:-1]
    return [entry for entry in map(json.loads, lines) if entry["type"] == kind]


def test_an_episode_is_one_message_and_one_when_it_ends(board, webhook, window):
    patient, hook = board("Roe"), webhook()
    bed = window("run", *patient.arguments, "--bed", "4", "--notify", hook.url, "--notify-after", 2)
    bed.calm()
    bed.agree_to("Ctrl+A", typed="Jane Doe")
    bed.shows(None, "Admitted")
    patient.play("VF")
    bed.until(lambda: hook.titles("V"))
    patient.play("ASYS")
    bed.shows(None, "*** ASYSTOLE")
    bed.watched_for(3)
    patient.play("N")
    bed.until(lambda: len(hook.titles("V")) == 2)
    patient.unplug()
    bed.until(lambda: hook.titles("NO SIGNAL"))
    bed.stop()
    # With so short a wait, a slow machine's fault or the doubt at an arrest's onset is an episode too.
    titles = [title for title in hook.titles() if "MONITOR FAULT" not in title and "NOISE" not in title]
    assert [(title[:7], title.split()[-1]) for title in titles] == [
        ("Bed 4: ", "unanswered"),
        ("Bed 4: ", "ended"),
    ] * 2
    assert "was stopped" in hook.taken[-1]["message"]
    assert not any(name in json.dumps(hook.taken) for name in ("Jane", "Roe"))


@pytest.mark.parametrize("answer", [500, None], ids=["fails", "hangs"])
def test_a_bad_receiver_is_a_fault_is_tried_again_and_delays_nothing(
    mosquitto, board, ward_file, webhook, piped, tmp_path, answer
):
    bad, good, boards = webhook(), webhook(), {"4": board("4", "ASYS"), "5": board("5")}
    bad.answer = answer
    piped("ward", ward_file(boards), "--publish", mosquitto.url)
    environment = os.environ | {"BEDSIDE_NOTIFY": f"{bad.url} {good.url}"}
    station = piped(
        "ward", "--broker", mosquitto.url, "--record", tmp_path / "kept", "--notify-after", 1, env=environment
    )
    station.until(lambda: good.titles("Bed 4: ASYSTOLE"))
    boards["5"].play("ASYS")
    station.until(lambda: good.titles("Bed 5: ASYSTOLE"))
    assert "not delivered to receiver 1" in station.line(bed=None, name="MONITOR_FAULT")["reason"]
    bad.answer = 200
    station.line(bed=None, name="MONITOR_FAULT", state="ended")
    station.until(lambda: len(bad.titles("ASYSTOLE")) == 2)
    station.stop()
    assert sorted(bad.titles("ASYSTOLE unanswered")) == good.titles("ASYSTOLE unanswered")
    assert not good.titles("Station: MONITOR FAULT")
    assert {entry["state"] for entry in logged(tmp_path / "kept", "message")} == {"failed", "sent"}
    assert (
        "s3cret" not in f"{station.lines}{station.errors}{(tmp_path / 'kept' / 'alarms.jsonl').read_text()}"
    )


def test_a_test_message_says_which_receivers_took_it(webhook, tmp_path):
    good, bad = webhook(), webhook()
    bad.answer = 403
    (tmp_path / "urls").write_text(f"# the night shift\r\n{good.url}\r\n\r\n{bad.url}\r\n", encoding="utf-16")
    tried = bedside("notify", "--notify-file", tmp_path / "urls")
    assert (tried.returncode, tried.stdout, good.titles()) == (
        2,
        "sent to receiver 1 (JSON)\n",
        ["Bedside: test"],
    )
    assert "not delivered to receiver 2" in tried.stderr and "s3cret" not in tried.stderr


def test_a_log_survives_a_kill_and_gives_the_report(mosquitto, board, ward_file, window, tmp_path):
    far, near, kept = board("7", "ASYS"), board("4"), tmp_path / "kept"
    bed = window("run", *far.arguments, "--bed", "7", "--publish", mosquitto.url)
    command = ["ward", ward_file({"7": None, "4": near}), "--broker", mosquitto.url, "--record", kept]
    station = window(*command)
    station.calm("4")
    station.agree_to("Ctrl+A", "4", typed="Jane Doe")
    station.do("click", "4")
    station.press("Ctrl+,")
    station.do("set", {"limits": {"tachy_bpm": 150}, "off": []})
    station.do("agree")
    station.press("Esc")
    near.play("ASYS")
    for name in "47":
        station.shows(name, "*** ASYSTOLE")
    station.press("M")
    bed.press("M")
    bed.press("A")
    station.shows("7", "✓")
    station.watched_for(2)
    station.acknowledge("4")
    near.play("N")
    station.calm("4")
    station.until(
        lambda: any(
            e["bed"] == "4" and e["event"]["state"] == "ended" and e["event"]["name"] == "ASYSTOLE"
            for e in logged(kept, "alarm")
        )
    )
    station.kill()

    station = window(*command)
    station.shows("7", "*** ASYSTOLE")
    station.calm("4")
    assert [station.now.listed.count(f"Bed {name}  *** ASYSTOLE") for name in "47"] == [1, 1]
    station.stop()
    assert {(e["bed"], e["where"]) for e in logged(kept, "pause")} >= {
        ("4", "here"),
        ("7", "here"),
        ("7", "bedside"),
    }
    assert logged(kept, "limits")[0]["changes"]["tachy_bpm"] == {"from": 120, "to": 150}
    assert [e["state"] for e in logged(kept, "patient") if e["bed"] == "7"] == ["found", "found"]
    assert "Jane" not in (kept / "alarms.jsonl").read_text()

    written = bedside("report", kept, "--json", "-", "--out", tmp_path / "load.pdf")
    load = json.loads(written.stdout)
    asystole = load["by_name"]["ASYSTOLE"]
    assert (asystole["alarms"], asystole["unanswered"], load["admissions"]) == (2, 0, 1)
    assert asystole["longest_s"] >= 2 and load["alarms_per_bed_day"] > 0
    assert (tmp_path / "load.pdf").read_bytes().startswith(b"%PDF")
