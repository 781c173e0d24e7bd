"""What the counts of PLUX devices (BITalino, biosignalsplux) mean, in OpenSignals' text and HDF5 files."""

from collections.abc import Sequence

from replay.files.tracks import COUNTER, COUNTS, Fetch, Signal, Track, scaled

ECG_SPAN_MV = 3.0


def plux_track(
    names: Sequence[str],
    sensors: Sequence[str | None],
    bits: Sequence[int],
    fs: float,
    length: int,
    fetch: Fetch,
) -> Track:
    """A column with no sensor is the counter or a digital pin. One with 0 bits is converted already."""
    signals, gains, offsets = [], [], []
    for name, sensor, own_bits in zip(names, sensors, bits, strict=True):
        is_ecg = "ECG" in (sensor or "").upper()
        if sensor is None:
            signals.append(Signal(name, unfit=COUNTER if name == "nSeq" else "a digital pin"))
        else:
            unit = "mV" if is_ecg else COUNTS if own_bits else ""
            signals.append(Signal(name, unit, sensor=f"{sensor} {name}"))
        gains.append(ECG_SPAN_MV / 2**own_bits if is_ecg and own_bits else 1.0)
        offsets.append(-ECG_SPAN_MV / 2 if is_ecg and own_bits else 0.0)
    return Track(signals, fs, length, scaled(fetch, gains, offsets))
