"""A small recurrent network that follows the beats one by one, and says what the atria are doing.

It reads each beat's interval, and what is known of the P waves before it. Its memory is its own, so no rule
says how many beats make a pattern. Nothing that it reads tells how long the stream has run: the ten-second
ECGs that teach it most would otherwise teach it nothing about a long recording.

PyTorch trains it (`monitor.lab.train.rhythm`). Here it is plain arrays.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from dsp.compiled import helper, kernel, lean_helper, lean_kernel
from dsp.records import Record, Records
from models.beats.beat_features import COLUMN, RR_LIMITS_S
from models.runtime.chance import chance
from models.runtime.dense import Singles, apply_sparse_layer, pack, padded, rectify, stack
from models.runtime.feature_names import floats, names_of
from models.runtime.store import Arrays

OF_THE_BEAT = (
    *(name for name in COLUMN if name.startswith("atrial.")),
    "rhythm.distance", "rhythm.like_previous", "rhythm.p_likeness", "rhythm.p_share", "rhythm.rr_to_median",
    "history.p_like_previous", "history.p_like_recent", "history.p_like_settled", "history.to_settled",
    "history.to_before_run", "rhythm.noise",
    "main.p_likeness", "main.p_share", "main.roughness", "main.bluntness",
    "other.p_likeness", "other.p_share",
    "next.known", "next.rr_to_this", "next.both_rr_to_median", "next.distance", "next.p_likeness",
    "shape.paced",
)  # fmt: skip
# Intervals are logarithms, and a step is the change in them over one beat or two. `split` is the last two
# together against the one before, which they equal around an interpolated beat. Sizes are logarithms again.
TIMING = floats(
    "known",
    "ventricular",
    "rr",
    "step",
    "step_of_two",
    "step_size",
    "step_of_two_size",
    "split",
    "split_size",
)
LEAST_STEP = 0.005  # about the jitter of the R peaks
OF_THE_TIMING = names_of(TIMING)
INPUTS = (*OF_THE_TIMING, *OF_THE_BEAT)
RHYTHMS = ("other", "AF", "flutter", "complete block")
OUTPUTS = (*RHYTHMS, "dropped", "premature")
_WIDTH = padded(len(OUTPUTS))
Timing = Annotated[Record, TIMING]


@dataclass(slots=True)
class AtrialVerdict:
    """Chances, at one beat."""

    fibrillation: float = 0.0
    flutter: float = 0.0
    complete_block: float = 0.0
    dropped: float = 0.0  # since the last beat, a P wave came on time and was not conducted
    premature: float = 0.0  # the beat is an atrial one, if it is conducted and the atria have a pace


class RhythmNetwork:
    KIND = "default-rhythm"

    def __init__(self, arrays: Arrays) -> None:
        def layer(name: str, inputs: int, outputs: int) -> Singles:
            weights = arrays[f"{name}.weights"].reshape(1, inputs, outputs)  # or a ValueError
            return pack(weights, arrays[f"{name}.bias"].reshape(outputs), padded(inputs))

        self.width = width = len(arrays["entry.bias"])
        self.columns = np.array([COLUMN[name] for name in arrays["features"].tolist()], np.int64)
        if width != padded(width):
            raise ValueError("the network's layers do not fit together")
        self.layers = stack(
            [
                layer("entry", len(OF_THE_TIMING) + len(self.columns), width),
                layer("from_beat", width, 3 * width),
                layer("from_memory", width, 3 * width),
                layer("exit", 2 * width, width),
                layer("head", width, len(OUTPUTS)),
            ]
        )


@lean_helper
def _note_timing(timing: Timing, rr_s: float, ventricular: bool) -> None:
    """An unknown interval is 0, and counts as like the last."""
    rr = np.log(min(max(rr_s, RR_LIMITS_S[0]), RR_LIMITS_S[1])) if rr_s else timing["rr"]
    step = (rr - timing["rr"]) * timing["known"]
    timing["split"] = np.log1p(np.exp(step)) + timing["step"]
    timing["split_size"] = np.log(abs(timing["split"]) + LEAST_STEP)
    timing["step_of_two"], timing["step"], timing["rr"] = step + timing["step"], step, rr
    timing["step_size"] = np.log(abs(step) + LEAST_STEP)
    timing["step_of_two_size"] = np.log(abs(timing["step_of_two"]) + LEAST_STEP)
    timing["known"], timing["ventricular"] = rr_s > 0, ventricular


@lean_kernel
def describe_timing(rr_s: Floats, ventricular: NDArray[np.bool_], timings: Records) -> None:
    """For a whole recording, as `RhythmReader` does beat by beat."""
    for beat in range(len(timings)):
        timings[beat] = timings[max(beat - 1, 0)]
        _note_timing(timings[beat], rr_s[beat], ventricular[beat])


@helper
def _apply(layers: Singles, inputs: Singles, width: int) -> tuple[Singles, Singles]:
    """The first layer's outputs, and the layers after it."""
    out, one = np.empty((1, width), np.float32), np.int64(1)
    return out, layers[apply_sparse_layer(layers, inputs, one, one, out) :]


@kernel
def _step(
    features: Floats, rr_s: float, ventricular: bool, columns: NDArray[np.int64], layers: Singles,
    timing: Floats, inputs: Singles, state: Singles,
) -> tuple[float, ...]:  # fmt: skip
    """`state` holds what is made of the beat, and then the memory of a gated recurrent unit."""
    _note_timing(timing.view(TIMING)[0], rr_s, ventricular)
    for i in range(len(timing)):
        inputs[0, i] = timing[i]
    for i in range(len(columns)):
        inputs[0, len(timing) + i] = features[columns[i]]
    width = state.shape[1]
    beat, layers = _apply(layers, inputs, width)
    rectify(beat)
    new, layers = _apply(layers, beat, 3 * width)
    old, layers = _apply(layers, state[1:], 3 * width)
    for i in range(width):
        recalled, kept = chance(new[0, i] + old[0, i]), chance(new[0, width + i] + old[0, width + i])
        fresh = 2 * chance(2 * (new[0, 2 * width + i] + recalled * old[0, 2 * width + i])) - 1
        state[0, i], state[1, i] = beat[0, i], fresh + kept * (state[1, i] - fresh)
    hidden, layers = _apply(layers, state.reshape(1, -1), width)
    rectify(hidden)
    scores, _ = _apply(layers, hidden, _WIDTH)
    other, fibrillation, flutter, complete, dropped, premature = scores[0, : len(OUTPUTS)]
    total = np.logaddexp(np.logaddexp(other, complete), np.logaddexp(fibrillation, flutter))
    return (
        float(np.exp(fibrillation - total)),
        float(np.exp(flutter - total)),
        float(np.exp(complete - total)),
        chance(dropped),
        chance(premature),
    )


class RhythmReader:
    """The network, and what it remembers of one stream."""

    def __init__(self, network: RhythmNetwork) -> None:
        inputs = np.zeros((1, padded(len(OF_THE_TIMING) + len(network.columns))), np.float32)
        state = np.zeros((2, network.width), np.float32)
        self._parts = network.columns, network.layers, np.zeros(len(OF_THE_TIMING)), inputs, state

    def add(self, rr_s: float, ventricular: bool, features: Floats) -> AtrialVerdict:
        """`rr_s` is 0 where beats may have been missed."""
        return AtrialVerdict(*_step(features, rr_s, ventricular, *self._parts))
