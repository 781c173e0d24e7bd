"""Faults in random order, on several beds at once. A lethal rhythm never goes 10 s without an alarm."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from monitor import Engine, Settings
from monitor.live import Feed
from replay.inputs import open_source
from replay.recorder import Recorder

SEEDS = range(4)
FAULTS_A_BED = 4
IN_TIME_S = 10
RHYTHMS = {"VF": "VF", "VT": "VT", "ASYS": "ASYSTOLE"}
FRAME_FAULTS = {
    "silence": lambda n, frame: b"",
    "one line in 25": lambda n, frame: b"" if n % 25 else frame,
    "one line in 2": lambda n, frame: b"" if n % 2 else frame,
    "twice the rate": lambda n, frame: frame * 2,
    "words": lambda n, frame: b"" if n % 20 else b"leads off\r\n",
    "zeros": lambda n, frame: b"0\r\n",
    "garbage": lambda n, frame: random.Random(n).randbytes(5),
    "a clock appears": lambda n, frame: b"%d,%b" % (4 * n, frame),
}
OTHER_FAULTS = (
    "unplugged",
    "flicker",
    "hung disk",
    "full disk",
    "stuck engine",
    "crashing engine",
    "relearn",
)


class Bed:
    """Its display and a second subscriber are never drained."""

    def __init__(self, device, folder):
        self.device, self.fault, self.mended = device, None, threading.Event()
        self.feed = Feed(open_source(device.port, fs=250), Settings(), record_dir=folder, chunk_s=0.1)
        self.feed.subscribe(capacity=5)

    def owns_this_thread(self):
        return threading.current_thread() in (*self.feed._threads, self.feed._recording._thread)

    def active(self):
        return {e.alarm.name for e in self.feed.alarms() if e.alarm.priority != "medium" and not e.latched}

    @contextmanager
    def suffering(self, fault):
        self.mended.clear()
        self.fault, self.device.fault = fault, FRAME_FAULTS.get(fault)
        if fault == "unplugged":
            self.device.unplug()
        if fault == "relearn":
            self.feed.relearn()
        yield
        self.fault = self.device.fault = None
        self.mended.set()
        if fault == "unplugged":
            self.device.plug_in()

    def longest_calm_s(self, duration_s, calm_since_s):
        """Watches for a while. Gives the longest time with no alarm, and when the last one was seen."""
        longest_s, end_s = 0.0, time.monotonic() + duration_s
        while (now_s := time.monotonic()) < end_s:
            if self.fault == "flicker":
                self.device.unplug()
                self.device.plug_in()
            if self.active():
                calm_since_s = now_s
            longest_s = max(longest_s, now_s - calm_since_s)
            time.sleep(0.1)
        return longest_s, calm_since_s


@pytest.fixture
def beds(monkeypatch):
    beds = []

    def breakable(method, hangs, fails):
        def call(*arguments):
            bed = next((bed for bed in beds if bed.owns_this_thread()), None)
            if bed and bed.fault == hangs:
                bed.mended.wait()
            if bed and bed.fault == fails:
                raise OSError(28, "No space left on device")
            return method(*arguments)

        return call

    monkeypatch.setattr(Engine, "push", breakable(Engine.push, "stuck engine", "crashing engine"))
    monkeypatch.setattr(Recorder, "write", breakable(Recorder.write, "hung disk", "full disk"))
    yield beds
    for bed in beds:
        bed.mended.set()
        bed.feed.stop()


def test_no_order_of_faults_hides_a_lethal_rhythm(beds, board, ecg, wait, tmp_path):
    faults = [*FRAME_FAULTS, *OTHER_FAULTS]
    random.Random(SEEDS[0]).shuffle(faults)
    beds += [Bed(board(), tmp_path / str(seed)) for seed in SEEDS]

    def torment(seed, bed):
        rng = random.Random(seed)
        own_faults = [faults[(seed * FAULTS_A_BED + turn) % len(faults)] for turn in range(FAULTS_A_BED)]
        rhythm = rng.choice(list(RHYTHMS))
        bed.feed.start()
        wait(lambda: bed.feed.now_s > 3)
        bed.device.play(ecg(rhythm))  # at the very moment of the first fault
        calm_since_s = time.monotonic()
        for fault in own_faults:
            with bed.suffering(fault):
                calm_s, calm_since_s = bed.longest_calm_s(rng.choice([1, 3, 6, IN_TIME_S + 1]), calm_since_s)
            assert calm_s < IN_TIME_S, (seed, rhythm, own_faults, fault)
        wait(lambda: bed.active() & set(RHYTHMS.values()))  # it recovers, and hides behind no technical alarm

    with ThreadPoolExecutor(len(SEEDS)) as pool:
        assert len(list(pool.map(torment, SEEDS, beds))) == len(SEEDS)
