"""When a message is due, on a clock of the test's own; and how a receiver is named."""

import socket
from dataclasses import replace

import pytest

from monitor.alarms import PRIORITY
from monitor.cli import main
from monitor.events import Alarm
from monitor.live.board import AlarmBoard
from monitor.ward.escalation import Escalation
from monitor.ward.notifier import UNDELIVERED
from monitor.ward.remote_bed import BROKER_LOST


def messages(script, until_s=400, **details):
    """`script` gives what happens at each second: `+VF` is raised, `-VF` ends, and `!VF` is acknowledged."""
    board, escalation, sent = AlarmBoard(), Escalation(30), []
    for now_s in range(until_s):
        for step in script.get(now_s, "").split():
            name, _, lead = step[1:].partition(":")
            alarm = Alarm(name, "raised", PRIORITY[name], now_s, now_s, "why", lead or None)
            board.update(
                [replace(alarm, state={"+": "raised", "-": "ended", "!": "acknowledged"}[step[0]], **details)]
            )
        board.remind(now_s)
        for notice in escalation.look(board.shown(), 2, now_s):
            sent.append((now_s, notice.state, notice.entries[0].alarm.name))
    return sent


@pytest.mark.parametrize(
    ("script", "sent"),
    [
        pytest.param({0: "+VF", 29: "!VF", 60: "-VF"}, [], id="answered in time"),
        pytest.param({0: "+BRADY"}, [], id="medium"),
        pytest.param(
            {0: "+VT", 20: "-VT +VF", 40: "-VF", 43: "+ASYSTOLE", 100: "-ASYSTOLE"},
            [(30, "unanswered", "VF"), (105, "ended", "VF")],
            id="one arrest",
        ),
        pytest.param({0: "+VT", 9: "-VT"}, [(30, "unanswered", "VT")], id="over, but never seen"),
        pytest.param(
            {0: "+VT", 9: "-VT", 100: "+VF"},
            [(30, "unanswered", "VT"), (130, "unanswered", "VF")],
            id="the next, with the first still latched",
        ),
        pytest.param(
            {0: "+EXTREME_TACHY", 50: "+VF"},
            [(30, "unanswered", "EXTREME_TACHY"), (80, "unanswered", "VF")],
            id="turns lethal",
        ),
        pytest.param(
            {0: "+VT", 40: "!VT", 50: "-VT +VF"},
            [(30, "unanswered", "VT"), (80, "unanswered", "VF")],
            id="new after an answer",
        ),
        pytest.param({0: "+VF", 10: "!VF"}, [(160, "unanswered", "VF")], id="an unanswered reminder"),
        pytest.param({0: "+NO_SIGNAL", 20: "-NO_SIGNAL"}, [], id="mended in time"),
        pytest.param(
            {s: "+-"[s // 2 % 2] + "NO_SIGNAL" for s in range(0, 60, 2)},
            [(32, "unanswered", "NO_SIGNAL"), (63, "ended", "NO_SIGNAL")],
            id="flickering",
        ),
        pytest.param(
            {0: "+LEAD_OFF:II", 100: "+LEAD_OFF:V1"},
            [(130, "unanswered", "LEAD_OFF")],
            id="only the last lead blinds",
        ),
    ],
)
def test_what_is_sent(script, sent):
    assert messages(script) == sent


def test_a_lost_broker_and_a_failed_message_breed_no_message_for_each_bed():
    assert not messages({0: "+NO_SIGNAL"}, reason=BROKER_LOST)
    assert not messages({0: "+MONITOR_FAULT"}, reason=f"{UNDELIVERED} to receiver 1")
    assert messages({0: "+MONITOR_FAULT"}, reason=f"{UNDELIVERED} to receiver 1; analysis has fallen behind")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("run sim:vf --notify nosuch://s3cret", "receiver 1 is no URL"),
        ("run sim:vf --notify s3cret", "receiver 1 is no URL"),
        ("run sim:vf --notify json://HERE/a json://HERE/s3cret", "extra argument"),
        ("run sim:vf --notify-after json://HERE/s3cret", "--notify-after"),
        ("run sim:vf --notify-file json://HERE/s3cret", "check --notify-file"),
        ("ward --notify json://HERE/a json://HERE/s3cret", "cannot read"),
        ("run sim:vf --notify json://HERE/s3cret --notify-after nan", "from 0 to 3600"),
        ("ward --notify-after 5", "give --notify URL"),
        ("notify", "there is no receiver"),
    ],
)
def test_a_mistake_is_named_before_anything_starts_and_without_the_secret(
    arguments, said, capfd, monkeypatch
):
    pytest.importorskip("apprise")
    monkeypatch.delenv("BEDSIDE_NOTIFY", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as own, pytest.raises(SystemExit) as exit:
        main(arguments.replace("HERE", f"127.0.0.1:{own.getsockname()[1]}").split())
    out, err = capfd.readouterr()
    assert (exit.value.code, out) == (2, "")
    assert said in err and "s3cret" not in err
