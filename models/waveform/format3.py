"""A waveform network of model format 3 has no context, sees no spikes, and gives fewer outputs."""

from collections.abc import Sequence

import numpy as np

from dsp.base import Floats
from dsp.lanes import LANES
from dsp.qrs_evidence import QRS_LAG, WHOLE_BEAT_LAG
from models.runtime.store import Arrays

DILATIONS = (1, 2, 4, 8, 10)
SURE = 20.0  # log odds


def from_format_3(old: Arrays, outputs: Sequence[str]) -> Arrays:
    """The same network, in today's arrays. It vouches for every rhythm, and denies what it cannot judge."""
    channels, known = len(old["mix.bias"]), old["outputs"].tolist()
    width = channels + LANES

    def widened(array: Floats, *axes: int) -> Floats:
        return np.pad(array, [(0, LANES * (axis in axes)) for axis in range(array.ndim)])

    arrays = {
        "filters.weights": np.concatenate([old["filters.weights"], 0 * old["filters.weights"]], axis=1),
        "filters.bias": old["filters.bias"],
        "mix.weights": widened(old["mix.weights"], 2),
        "mix.bias": widened(old["mix.bias"], 0),
    }
    for block in range(len(DILATIONS)):
        arrays[f"early{block}.weights"] = widened(old[f"block{block}.weights"], 1, 2)
        arrays[f"early{block}.bias"] = widened(old[f"block{block}.bias"], 0)
    head, head_bias = np.zeros((width, len(outputs))), np.where(np.array(outputs) == "beating", SURE, -SURE)
    for column, name in enumerate(known):
        head[:channels, outputs.index(name)] = old["head.weights"][0, :, column]
        head_bias[outputs.index(name)] = old["head.bias"][column]
    # Its second opinion of a QRS is its first, held back in two spare channels, one for each sign.
    qrs, whole_beat, signs = outputs.index("qrs"), outputs.index("whole_beat"), np.array([1, -1])
    delay, spare = np.zeros((3, width, width)), slice(channels, channels + 2)
    delay[1, :, spare] = np.outer(head[:, qrs], signs)
    head[spare, whole_beat], head_bias[whole_beat] = signs, head_bias[qrs]
    return arrays | {
        "late0.weights": delay,
        "late0.bias": np.zeros(width),
        "head.weights": head,
        "head.bias": head_bias,
        "early.dilations": np.array(DILATIONS),
        "context.dilations": np.zeros(0),
        "late.dilations": np.array([WHOLE_BEAT_LAG - QRS_LAG]),
        "outputs": np.array(outputs),
    }
