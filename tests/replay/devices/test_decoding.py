"""Frames and lines as their makers describe them, with no help from the emulator."""

import struct
from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Engine
from replay.devices.frames import FrameDecoder
from replay.devices.lead_picker import LeadPicker
from replay.devices.lines import LineDecoder
from replay.devices.protocols import DEVICES, LOOSE, LOST
from replay.devices.serial_gain import GuessedGain
from replay.devices.timing import GapFiller, Stopwatch, nearest_rate

READINGS = [500 + n * 7 % 23 for n in range(150)]


def protocentral(payload):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), 2) + payload + b"\0\x0b"


FRAMES = {
    "lines": lambda n, value: b"%d\r\n" % value,
    "olimex": lambda n, value: b"\xa5\x5a\x02" + struct.pack(">B6HB", n % 256, *[value] * 6, 0),
    "protocentral": lambda n, value: protocentral(struct.pack("<h6x", value)),
    "cyton": lambda n, value: bytes([0xA0, n % 256]) + value.to_bytes(3, "big") * 8 + bytes(6) + b"\xc0",
}


def decoded(device, stream, size=4096, leads=None, daisy=False):
    framing = DEVICES[device].framing
    decoder = FrameDecoder(framing, daisy) if framing else LineDecoder()
    picker = LeadPicker("port", DEVICES[device], leads)
    pieces = (stream[i : i + size] for i in range(0, len(stream), size))
    return [row for piece in pieces for row in picker.pick(decoder.feed(piece), decoder)]


def printed(form, readings=READINGS):
    return "".join(
        form.format(v=value, n=n, ms=1200 + 4 * n, wrap=n % 16) + "\r\n" for n, value in enumerate(readings)
    ).encode()


@pytest.mark.parametrize("device", FRAMES)
@given(st.binary(max_size=600), st.integers(1, 64))
def test_no_bytes_and_no_cut_keep_a_parser_from_the_next_frames(device, garbage, size):
    rows = decoded(device, garbage + b"\n" + b"".join(map(FRAMES[device], range(150), READINGS)), size)
    assert rows[-145:] == [[value] for value in READINGS[-145:]]
    assert not any(np.isinf(row).any() for row in rows)


@pytest.mark.parametrize("device", ["olimex", "cyton"])
def test_lost_frames_are_a_gap(device):
    assert decoded(device, FRAMES[device](254, 7) + FRAMES[device](1, 8)) == [[7], LOST, LOST, [8]]


def test_a_daisys_frames_are_the_second_half_of_a_row():
    stream = b"".join(FRAMES["cyton"](n, n) for n in (250, 251, 252, 253, 255, 256, 259, 260))
    rows = decoded("cyton", stream, leads=["ECG1", "ECG9"], daisy=True)
    np.testing.assert_array_equal(np.concatenate(rows), [251, 252, 253, nan, 255, 256, 259, 260])
    assert rows[3] is LOST


@pytest.mark.parametrize(("payload", "fs"), [(8, None), (9, None), (20, None), (22, 128)])
def test_a_healthypi_5_is_known_by_its_frames(payload, fs):
    decoder = FrameDecoder(DEVICES["protocentral"].framing)
    reading = struct.pack("<i" if payload == 22 else "<h", -77)
    assert (decoder.feed(protocentral(reading.ljust(payload, b"\0"))), decoder.fs) == ([[-77]], fs)


@pytest.mark.parametrize(
    "form",
    [
        *(
            "{v}",
            "{v}.00",
            " {v} ",
            "{v},",
            "{v} µV",
            "ECG:{v}",
            "ECG = {v}",
            ">ecg:{v}",
            '{{"t":{ms},"ecg":{v}}}',
        ),
        *("{ms},{v}", "{ms}\t{v}", "{v};{ms}", "{n} {ms} {v}", "{wrap},{v}", "0,1023,{v}", "{v},0,0"),
        *("Time:{ms},Signal:{v}", "BPM:72,ECG:{v}", "ECG:{v},LO+:0", "10:00:00.000 -> {v}"),
        *("Resp:{n}\r\nECG:{v}", "Raw:\r\n{v}", "BPM: 72\r\n{v}"),
    ],
)
def test_the_reading_is_found_in_what_a_sketch_prints(form):
    rows = decoded("lines", b"rst:0x1 (POWERON), boot:0x13\r\n" + printed(form), 7)
    assert rows == [[value] for value in READINGS[1:]]


@pytest.mark.parametrize(
    "off",
    [
        "!",
        "leads off",
        "Lead 1 off!",
        "check electrodes",
        "{ms},!",
        "0",
        "-1",
        "nan",
        "ovf",
        "ECG:3,LO:1",
        "1023",
    ],
)
def test_whatever_a_sketch_prints_for_a_loose_lead_is_no_flat_line(off):
    rows = decoded("lines", printed("{v}") + printed(off) + printed("{v}"))
    assert all(row is LOOSE for row in rows[-250:-150])
    assert rows[-150:] == [[value] for value in READINGS]


@pytest.mark.parametrize("stream", [protocentral(bytes(8)) * 50, protocentral(b"\1" * 20)])
def test_a_loose_lead_on_a_protocentral_is_no_flat_line(stream):
    assert decoded("protocentral", stream)[-1] is LOOSE


def test_a_signed_reading_may_rest_at_zero_between_beats():
    readings = [-5, -5, 90, *[0] * 200, 90]
    assert decoded("lines", printed("{v}", readings)) == [[value] for value in readings[1:]]


@pytest.mark.parametrize("ending", [b"\n", b"\r", b"\r\n"])
def test_lines_end_as_they_like_and_an_endless_one_is_dropped(ending):
    stream = b"7" * 400_000 + ending + printed("{v},3").replace(b"\r\n", ending)
    assert decoded("lines", stream, leads=["ECG1", "ECG2"]) == [[value, 3] for value in READINGS[1:]]


@pytest.mark.parametrize("name", ["serial-millis-value", "arduino-labelled", "arduino-lead-text"])
def test_a_real_ecg_printed_by_a_sketch_gives_its_beats(beside_physionet, name):
    stream = (beside_physionet("formats") / "faults" / f"{name}.txt").read_bytes()
    engine = Engine(250, ["ECG"], calibrated=False)
    events = engine.push(GuessedGain(250).scale(np.concatenate(decoded("lines", stream)))) + engine.finish()
    beats = [event.aami for event in events if event.type == "beat"]
    assert (len(beats), beats.count("V")) == (32, 8)
    assert {event.name for event in events if event.type == "alarm"} == {"BIGEMINY"}


@pytest.mark.parametrize(("fs", "known"), [(250, 250), (256, 256), (500, 250)])
def test_two_close_rates_are_told_apart_on_a_busy_computer(fs, known):
    stopwatch, rng, sent = Stopwatch(has_clock=True), np.random.default_rng(0), 0
    for wall_s in np.cumsum(rng.exponential(0.03, 120)):
        arrived = max(sent, int((wall_s - rng.exponential(0.03)) * fs))
        stopwatch.add(wall_s, [[1.0]] * (arrived - sent))
        sent = arrived
    assert nearest_rate(stopwatch.rate(), DEVICES["olimex"].rates) == known


def test_silence_and_words_take_the_time_that_they_lasted():
    gaps = GapFiller(100, has_clock=False, wall_s=0)
    assert gaps.filled(0.5, [[1.0]] * 50) == [[1.0]] * 50
    assert gaps.filled(3.5, [[1.0]] * 20) == [LOST] * 280 + [[1.0]] * 20
    assert gaps.filled(4.0, [LOOSE]) == [LOOSE] * 50
