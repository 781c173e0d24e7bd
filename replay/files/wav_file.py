"""WAV, as a sound card or a hobbyist's amplifier records it. The gain is unknown."""

from pathlib import Path

import numpy as np
import soundfile

from dsp.base import MAX_FS, Floats
from replay.files.channels import check_width
from replay.files.libraries import explained
from replay.files.tracks import COUNTS, Signal, Stored, Track, spans

KIND = "WAV file"
LOWERED_FS = 1000  # at least; sound is sampled faster than any ECG is analysed
FULL_SCALE = {"PCM_U8": 2**7, "PCM_16": 2**15, "PCM_24": 2**23, "PCM_32": 2**31}


def read_wav(path: Path, fs: float | None) -> Stored:
    with explained(path, KIND):
        sound = soundfile.info(path)
    check_width(str(path), sound.channels)
    step = 1
    if sound.samplerate > MAX_FS and not fs:
        step = next(n for n in range(sound.samplerate // LOWERED_FS, 0, -1) if sound.samplerate % n == 0)

    def fetch(start: int, stop: int, columns: list[int]) -> Floats:
        parts = [np.empty((0, len(columns)))]
        for first, last in spans(start, stop, step * sound.channels):
            with explained(path, KIND):
                block, _ = soundfile.read(path, start=first * step, stop=last * step, always_2d=True)
                parts.append(block[:, columns].reshape(last - first, step, len(columns)).mean(axis=1))
        return np.concatenate(parts) * FULL_SCALE.get(sound.subtype, 1)

    about = f"lowered from {sound.samplerate} Hz" if step > 1 else "as the input states"
    signals = [Signal("", COUNTS)] * sound.channels
    track = Track(signals, sound.samplerate / step, sound.frames // step, fetch, about_rate=about)
    return Stored(path.stem, "WAV", [track])
