"""Alarm tones: 10 pulses for high priority (3 + 2, twice), 3 for medium, 1 for technical."""

from typing import Any

import numpy as np
from PySide6.QtCore import QBuffer, QIODevice

from dsp.base import Floats
from monitor.events import Priority

RATE = 44_100
HARMONICS = 5
EDGE_S = 0.02  # a pulse that starts at once would click
# Pitch in Hz, pulse length, and when each pulse starts.
BURSTS: dict[Priority, tuple[float, float, tuple[float, ...]]] = {
    "high": (660, 0.12, (0, 0.2, 0.4, 0.8, 1.0, 1.9, 2.1, 2.3, 2.7, 2.9)),
    "medium": (523, 0.18, (0, 0.36, 0.72)),
    "technical": (392, 0.2, (0,)),
}


def burst(priority: Priority) -> Floats:
    pitch_hz, pulse_s, starts = BURSTS[priority]
    t = np.arange(round(pulse_s * RATE)) / RATE
    pulse = sum(np.sin(2 * np.pi * n * pitch_hz * t) / n for n in range(1, HARMONICS + 1))
    pulse *= 0.45 * np.minimum(1, np.minimum(t, pulse_s - t) / EDGE_S)
    sound = np.zeros(round(starts[-1] * RATE) + len(t))
    for start in starts:
        sound[round(start * RATE) :][: len(t)] = pulse
    return sound


class Speaker:
    def __init__(self) -> None:
        self._sink: Any = None
        self._buffer = QBuffer()
        try:
            from PySide6.QtMultimedia import QMediaDevices
        except ImportError:  # a system library is missing; the window then says that there is no sound
            return
        self._devices = QMediaDevices()
        self._devices.audioOutputsChanged.connect(self._connect)
        self._connect()

    def _connect(self) -> None:
        from PySide6.QtMultimedia import QAudioFormat, QAudioSink

        self.stop()
        layout, device = QAudioFormat(), self._devices.defaultAudioOutput()
        layout.setSampleRate(RATE)
        layout.setChannelCount(1)
        layout.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        self._sink = None if device.isNull() else QAudioSink(device, layout)

    @property
    def available(self) -> bool:
        return self._sink is not None

    def play(self, priority: Priority) -> None:
        if self._sink:
            self.stop()
            self._buffer.setData((burst(priority) * 32767).astype("<i2").tobytes())
            self._buffer.open(QIODevice.OpenModeFlag.ReadOnly)
            self._sink.start(self._buffer)

    def stop(self) -> None:
        if self._sink:
            self._sink.stop()
            self._buffer.close()
