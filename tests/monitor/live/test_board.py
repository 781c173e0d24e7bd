"""How a medium alarm that keeps returning shows and sounds."""

from dataclasses import replace

import numpy as np
import pytest

from monitor import Alarm
from monitor.alarms.names import PRIORITY
from monitor.live.board import AlarmBoard, alarm_title


def raised(name, returns=0):
    return Alarm(name, "raised", PRIORITY[name], 0, 0, returns=returns)


def board_with(*alarms):
    board = AlarmBoard()
    board.update(alarms)
    return board


def tones(board, from_s, to_s, priority="medium"):
    return [s for s in range(from_s, to_s) if board.tone_due(s) == priority]


def test_a_recurring_alarm_sounds_at_once_and_then_ever_less_often():
    times = tones(board_with(raised("TACHY", returns=1)), 0, 2000)
    assert (times[0], list(np.diff(times))) == (0, [25, 50, 100, 200, 400, 600, 600])


@pytest.mark.parametrize(("returns", "times"), [(3, [500, 525, 575]), (0, [500, 525, 550, 575])])
def test_it_starts_again_when_it_is_raised_anew(returns, times):
    board = board_with(recurring := raised("TACHY", returns=2))
    tones(board, 0, 500)
    board.update([replace(recurring, state="ended"), raised("TACHY", returns)])
    assert tones(board, 500, 590) == times


def test_it_slows_no_other_alarm():
    for name, every_s in (("VF", 8), ("PAUSE", 25), ("LEAD_OFF", 30)):
        board = board_with(raised("ST_HIGH", returns=1))
        tones(board, 0, 500)
        board.update([raised(name)])
        assert tones(board, 500, 600, PRIORITY[name]) == list(range(500, 600, every_s))


def test_it_and_a_technical_alarm_are_both_heard():
    board = board_with(raised("TACHY", returns=1), raised("LEAD_OFF"))
    heard = {s: priority for s in range(40) if (priority := board.tone_due(s))}
    assert heard == {0: "medium", 2: "technical", 25: "medium", 32: "technical"}


def test_it_is_silent_once_acknowledged_and_during_an_audio_pause():
    board = board_with(recurring := raised("TACHY", returns=1))
    board.pause_audio(0)
    assert tones(board, 0, 130) == [120]
    board.update([replace(recurring, state="acknowledged")])
    assert tones(board, 130, 2000) == []


def test_it_hides_nothing_and_gives_way_to_what_is_new():
    board = board_with(raised("COUPLET", returns=1), raised("BIGEMINY"))
    assert [alarm_title(entry.alarm) for entry in board.shown()] == ["** BIGEMINY", "** COUPLET, recurring"]


def test_recurring_noise_keeps_its_technical_tone():
    assert board_with(raised("NOISE", returns=1)).tone_due(0) == "technical"


def test_an_acknowledged_high_alarm_sounds_again_2_minutes_after_each_answer():
    board = board_with(vf := raised("VF"), af := raised("AF"))
    board.update(replace(alarm, state="acknowledged") for alarm in (vf, af))
    assert tones(board, 0, 130, "high") == [120, 128]
    board.update([replace(vf, state="acknowledged")])
    assert tones(board, 130, 255, "high") == [250]
    board.update([replace(vf, state="ended")])
    assert [entry.alarm for entry in board.shown() if entry.acknowledged] == [af]
    assert len(board.shown()) == 1


@pytest.mark.parametrize(
    ("name", "whole_bed", "sounds"),
    [("VF", True, True), ("LEAD_OFF", True, False), ("LEAD_OFF", False, True)],
)
def test_what_sounds_through_a_pause(name, whole_bed, sounds):
    board = board_with(brady := raised("BRADY"))
    board.pause_audio(0, only=None if whole_bed else [brady])
    board.update([raised(name)])
    assert board.tone_due(10) == (PRIORITY[name] if sounds else None)


def test_an_arrest_that_returns_during_its_pause_is_new():
    board = board_with(vf := raised("VF"))
    board.pause_audio(0)
    board.update([replace(vf, state="ended")])
    assert board.tone_due(10) is None
    board.update([raised("VF")])
    assert board.tone_due(11) == "high"
