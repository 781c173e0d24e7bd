"""`bedside run` on boards that go wrong, or that print what was not expected. Delays are in stream time."""

import re
import time

import numpy as np
import pytest

IN_TIME_S = 10


def measured_rate(alarm):
    return int(re.search(r"sends (\d+) samples a second, not 250", alarm["reason"])[1])


def test_one_line_in_25_is_an_alarm_that_gives_the_rate(board, run):
    device = board()
    monitor = run(device.port, "--fs", 250)
    monitor.heart_rate()
    device.fault = lambda number, frame: b"" if number % 25 else frame
    assert measured_rate(monitor.alarm("NO_SIGNAL", saying="samples")) == pytest.approx(10, abs=2)


def test_a_board_twice_as_fast_as_claimed_is_an_alarm_and_gives_no_numbers(board, run):
    monitor = run(board(rhythm="VT", fs=500).port, "--fs", 250)
    alarm = monitor.alarm("NO_SIGNAL", saying="samples")
    assert measured_rate(alarm) == pytest.approx(500, rel=0.15)
    assert monitor.until(lambda event: event["type"] == "vitals" and event["at"] > 12)["hr"] is None


def test_a_cyton_with_a_daisy_is_read_and_streams_again_after_being_switched_off(board, run, ecg):
    device = board("daisy", fs=125)
    monitor = run(device.port, "--device", "cyton")
    assert monitor.heart_rate()["hr"] == pytest.approx(72, abs=2)
    assert monitor.events[0]["fs"] == 125
    device.on = False
    monitor.alarm("NO_SIGNAL")
    device.play(ecg("VF", 125))
    device.on = True
    back_s = monitor.alarm("NO_SIGNAL", "ended")["at"]
    assert monitor.alarm("VF")["at"] - back_s < IN_TIME_S


def test_a_port_that_flickers_is_read_again(board, run, ecg):
    device = board("healthypi5", fs=128)
    monitor = run(device.port, "--device", "protocentral")
    assert monitor.until(bool)["fs"] == 128
    for pause_s in np.random.default_rng(0).uniform(0, 0.03, 40):
        device.unplug()
        device.plug_in()
        time.sleep(pause_s)
    monitor.until(lambda event: event.get("label") == "NORMAL")
    device.play(ecg("VF", 128))
    assert monitor.vf_delay_s() < IN_TIME_S


def test_the_olimex_sketch_is_read_at_250_hz(board, run):
    monitor = run(board("p2", "VF").port, "--device", "olimex")
    assert monitor.alarm("VF")["at"] < IN_TIME_S
    assert monitor.events[0]["fs"] == 250


def test_a_clock_before_the_reading_is_not_monitored_and_zeros_are_a_loose_lead(board, run):
    device = board("millis", "VF")
    monitor = run(device.port, "--fs", 250)
    assert monitor.alarm("VF")["at"] < IN_TIME_S
    device.fault = lambda _, frame: frame.split(b",")[0] + b",0\r\n"
    monitor.alarm("LEAD_OFF")
    assert "ASYSTOLE" not in dict(monitor.raised())


def test_a_sketch_that_starts_with_words_is_a_loose_lead_and_is_timed_later(board, run):
    device = board("labelled")
    device.fault = lambda number, _: b"" if number % 50 else b"Leads off!\r\n"
    monitor = run(device.port)
    monitor.alarm("LEAD_OFF")
    device.fault = None
    assert monitor.heart_rate()["hr"] == pytest.approx(72, abs=4)
    assert "ASYSTOLE" not in dict(monitor.raised())


def test_taps_do_not_hide_the_faint_beats_that_follow_them(board, run, ecg):
    device, t = board("faint"), np.arange(60 * 250) / 250
    device.play(16 * np.exp(-(t % 0.7) / 0.02))
    monitor = run(device.port, "--fs", 250)
    monitor.until(lambda event: event.get("at", 0) >= 5)
    device.play(ecg("N"))
    assert monitor.until(lambda event: event.get("hr") in (71, 72, 73))["at"] < 25
