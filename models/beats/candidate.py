"""A detection that is ready to be labelled."""

from dataclasses import dataclass

from dsp.detect import Detection


@dataclass(slots=True)
class Candidate:
    """A detection whose samples are all in, and the network's log odds on it."""

    ready: int
    detection: Detection
    ventricular: float
    lethal: float
    paced: float
