"""Plays the alarm tones, and knows whether they can be heard.

The sound device is kept open and fed silence between bursts. A first pulse is then never lost to a device
that is waking up, and a device that stops asking for samples is known to be gone before an alarm needs it.
Only the speaker's own threads touch the device, so one that hangs holds nobody up.
"""

import atexit
import ctypes
import io
import sys
import threading
from collections.abc import Generator
from contextlib import suppress
from functools import cache
from time import monotonic
from typing import Any

from monitor.events import Priority
from monitor.gui.tones import RATE_HZ, burst

PERIOD_MS = 80  # of sound at a time: long enough to ride out a busy interpreter
SILENT_S = 2.0  # a device that has asked for nothing in this long is gone
SLOW_START_S = 5.0  # a wireless or sleeping device may take this long to ask for the first time
RETRY_S = 2.0  # between looks at the device, and tries to open one
CLOSE_S = 1.0  # how long the program's end waits for a device that may be stuck
SAMPLE_BYTES = 4  # float32
# Not miniaudio's null backend, which plays to nowhere.
BACKENDS = ("WASAPI", "DSOUND", "WINMM", "COREAUDIO", "PULSEAUDIO", "ALSA", "SNDIO", "OSS")
DUMMY_SINK = b"auto_null"  # what PulseAudio and PipeWire offer when there is no sound card


class Speaker:
    """Any thread may call it, and no call waits."""

    def __init__(self) -> None:
        self._sound = io.BytesIO()
        self._asked_s = monotonic()  # the first device has SILENT_S to open
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_a_device, name="speaker", daemon=True)
        self._thread.start()
        atexit.register(self._end)

    @property
    def available(self) -> bool:
        return monotonic() - self._asked_s < SILENT_S

    def play(self, priority: Priority) -> None:
        self._sound = io.BytesIO(burst(priority).astype("float32").tobytes() if self.available else b"")

    def stop(self) -> None:
        self._sound = io.BytesIO()

    def close(self) -> None:
        self._closed.set()

    def _end(self) -> None:
        """A device must not call back into an interpreter that has ended."""
        self.close()
        self._thread.join(CLOSE_S)

    def _keep_a_device(self) -> None:
        while not self._closed.is_set():
            with suppress(Exception):  # whatever is wrong with sound, `available` shows it
                self._use_a_device()
            self._asked_s = float("-inf")
            self.stop()  # the next device must not play an old alarm
            self._closed.wait(RETRY_S)
        atexit.unregister(self._end)

    def _use_a_device(self) -> None:
        with Output() as output:
            samples = self._samples()
            next(samples)
            output.start(samples)
            started_s = monotonic()
            while not self._closed.wait(RETRY_S) and (
                self.available or monotonic() - started_s < SLOW_START_S
            ):
                output.check()

    def _samples(self) -> Generator[bytes, int, None]:
        wanted = yield b""
        while True:
            self._asked_s, size = monotonic(), wanted * SAMPLE_BYTES
            wanted = yield self._sound.read(size).ljust(size, b"\0")


class Output:
    """The system's default sound device. Raises if there is none."""

    def __enter__(self) -> "Output":
        import miniaudio

        _quieten_alsa()
        self._device = miniaudio.PlaybackDevice(
            miniaudio.SampleFormat.FLOAT32,
            nchannels=1,
            sample_rate=RATE_HZ,
            buffersize_msec=PERIOD_MS,
            backends=[miniaudio.Backend[name] for name in BACKENDS],
            app_name="Bedside",
        )
        return self

    def __exit__(self, *_: object) -> None:
        self._device.close()

    def start(self, samples: Generator[bytes, int, None]) -> None:
        self.check()
        self._device.start(samples)

    def check(self) -> None:
        """A sound server goes on taking samples when its last card is unplugged."""
        if self._device.backend == "PulseAudio" and _sink_names() == [DUMMY_SINK]:
            raise OSError("the sound server has no sound card")


def _sink_names() -> list[bytes]:
    """Empty if they cannot be listed, which must not cost a working device."""
    import miniaudio

    with suppress(Exception):
        sinks = miniaudio.Devices([miniaudio.Backend.PULSEAUDIO]).get_playbacks()
        return [miniaudio.ffi.string(miniaudio.ffi.cast("char *", sink["id"])) for sink in sinks]
    return []


@cache
def _quieten_alsa() -> Any:
    """ALSA prints a page of errors at each try on a computer with no sound card. The cache keeps the hook."""
    ignore = ctypes.CFUNCTYPE(None)(lambda: None)
    if sys.platform == "linux":
        with suppress(OSError):
            ctypes.CDLL("libasound.so.2").snd_lib_error_set_handler(ignore)
    return ignore
