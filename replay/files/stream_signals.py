"""The signals of a Lab Streaming Layer stream, live or recorded as XDF."""

from collections.abc import Sequence

from replay.files.names import LEADS, Named, named
from replay.files.tracks import CLOCK, Signal

TIME_STAMPS = Signal("time stamps", "s", unfit=CLOCK)


def stream_signals(name: str, kind: str, count: int, channels: Sequence[Sequence[str]]) -> list[Signal]:
    """`channels` gives the label, unit and type of each, where the stream describes them.

    A label that says nothing takes its meaning from the channel's type, or else from the stream's.
    """
    described = channels if len(channels) == count else [("", "", "")] * count
    is_ecg_stream = named(Signal(name)) in LEADS and named(Signal(kind)) is Named.NOTHING
    signals = []
    for label, unit, own_kind in described:
        said = (label, own_kind, "ECG" if is_ecg_stream else kind)
        sensor = next((text for text in said if named(Signal(text)) is not Named.NOTHING), "")
        if named(Signal(own_kind)) in LEADS and named(Signal(label)) not in LEADS:
            sensor = f"{own_kind} {label}"
        shown = label or (sensor if named(Signal(sensor)) is Named.OTHER else "")
        signals.append(Signal(shown, unit, sensor=sensor))
    return signals
