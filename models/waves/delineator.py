"""Finds the bounds of the waves in one lead of an averaged beat, and says how sure it is of each.

A small network of dilated convolutions gives each bound a probability at every sample, and one of being
absent. It sees the lead scaled by its QRS, so the gain does not matter.
"""

from typing import NamedTuple

import numpy as np

from dsp.average import BEFORE, LENGTH
from dsp.base import FS, Floats
from dsp.compiled import helper, kernel, lean_helper
from dsp.swing import swing
from models.runtime.arcsinh import arcsinh
from models.runtime.dense import Singles, add_rectified, apply_layer, copy_rows, pack, padded, stack
from models.runtime.store import Arrays

BOUNDS = ("p_onset", "p_end", "qrs_onset", "j_point", "t_end")
FRAME = 4  # samples that the network takes as one step
FRAMES = LENGTH // FRAME
INPUTS = 2 * FRAME + 1  # a frame's heights and slopes, and its place in the beat
DILATIONS = (1, 2, 4, 8, 16, 1, 2)  # together they reach 380 ms each way
TAPS = 3  # a frame and its neighbours at the dilation
QRS_FROM = BEFORE - round(0.1 * FS)
QRS_UNTIL = BEFORE + round(0.1 * FS)
LEAST_HEIGHT_MV = 0.01  # guards the division
# Both inputs are linear up to these shares of the QRS's height and logarithmic beyond, so that P shows.
HEIGHT_KNEE = 0.1
SLOPE_KNEE = 0.01
MAX_LOG_ODDS = 40.0  # keeps the sums finite


class Bound(NamedTuple):
    """In samples of the averaged beat."""

    at: float
    doubt: float  # the span that holds the middle 70% of its probability
    presence: float  # the probability that the wave is there


class Bounds(NamedTuple):
    p_onset: Bound
    p_end: Bound
    qrs_onset: Bound
    j_point: Bound
    t_end: Bound


_QUANTILES = (0.15, 0.5, 0.85)
_SCORES = FRAME * len(BOUNDS)  # of a frame
_SCORES_WIDTH = padded(_SCORES)


@lean_helper
def _fill_inputs(lead: Floats, inputs: Singles) -> None:
    zero, height = lead[QRS_FROM], swing(lead[QRS_FROM:QRS_UNTIL]) + LEAST_HEIGHT_MV
    for frame in range(FRAMES):
        for place in range(FRAME):
            i = frame * FRAME + place
            slope = lead[i + 1] - lead[i - 1] if 0 < i < LENGTH - 1 else 0.0
            inputs[frame, place] = arcsinh(np.float32((lead[i] - zero) / height / HEIGHT_KNEE))
            inputs[frame, FRAME + place] = arcsinh(np.float32(slope / height / SLOPE_KNEE))
        inputs[frame, INPUTS - 1] = (frame * FRAME - BEFORE) / BEFORE


@kernel
def network_inputs(leads: Floats) -> Singles:
    """From (leads, LENGTH) to (leads, FRAMES, INPUTS)."""
    inputs = np.empty((len(leads), FRAMES, INPUTS), np.float32)
    for lead in range(len(leads)):
        _fill_inputs(leads[lead], inputs[lead])
    return inputs


@helper
def _extended(state: Singles, frames: int) -> Singles:
    """With the first and the last frame repeated so many times."""
    extended = np.empty((FRAMES + 2 * frames, state.shape[1]), np.float32)
    copy_rows(state, extended[frames:])
    for frame in range(frames):
        copy_rows(state[:1], extended[frame:])
        copy_rows(state[-1:], extended[frames + FRAMES + frame :])
    return extended


@kernel
def _score(inputs: Singles, layers: Singles, width: int) -> Singles:
    scores = np.empty((len(inputs), FRAMES, _SCORES_WIDTH), np.float32)
    state, change = np.empty((FRAMES, width), np.float32), np.empty((FRAMES, width), np.float32)
    one, taps = np.int64(1), np.int64(TAPS)
    for lead in range(len(inputs)):
        start = apply_layer(layers, inputs[lead], one, one, state)
        for dilation in DILATIONS:
            start += apply_layer(layers[start:], _extended(state, dilation), taps, dilation, change)
            add_rectified(change, state)
        apply_layer(layers[start:], state, one, one, scores[lead])
    return scores


@kernel
def _summarise(scores: Singles, found: Floats) -> None:
    odds, places = np.empty(LENGTH), np.zeros(len(_QUANTILES))
    for lead in range(len(scores)):
        for bound in range(scores.shape[2]):
            total = 0.0
            for i in range(LENGTH):
                odds[i] = np.exp(np.float32(min(max(scores[lead, i, bound], -MAX_LOG_ODDS), MAX_LOG_ODDS)))
                total += odds[i]
            below, reached = 0.0, 0
            for i in range(LENGTH):
                share = odds[i] / total
                while reached < len(_QUANTILES) and below + share >= _QUANTILES[reached]:
                    places[reached] = i - 0.5 + (_QUANTILES[reached] - below) / share
                    reached += 1
                below += share
            found[lead, bound, 0] = places[1]
            found[lead, bound, 1] = places[2] - places[0]
            found[lead, bound, 2] = total / (1 + total)


class Delineator:
    KIND = "default-waves"

    def __init__(self, arrays: Arrays) -> None:
        channels = len(arrays["entry_bias"])
        # Compiled code checks no bounds, so a file of the wrong shape must fail here.
        expected = {
            "entry": (INPUTS, channels),
            "entry_bias": (channels,),
            "layers": (len(DILATIONS), TAPS * channels, channels),
            "biases": (len(DILATIONS), channels),
            "exit": (channels, _SCORES),
            "exit_bias": (_SCORES,),
        }
        if any(arrays[name].shape != shape for name, shape in expected.items()):
            raise ValueError("the network's arrays do not fit together")
        self._width = width = padded(channels)
        blocks = zip(arrays["layers"].reshape(-1, TAPS, channels, channels), arrays["biases"], strict=True)
        layers = [
            pack(arrays["entry"][None], arrays["entry_bias"], INPUTS),
            *(pack(weights, bias, width) for weights, bias in blocks),
            pack(arrays["exit"][None], arrays["exit_bias"], width),
        ]
        self._layers = stack(layers)

    def scores(self, leads: Floats) -> Singles:
        """(leads, LENGTH, BOUNDS): the log odds of each bound at each sample, against its being absent."""
        if leads.shape[1] != LENGTH:
            raise ValueError(f"an averaged beat of {leads.shape[1]} samples in place of {LENGTH}")
        scores: Singles = _score(network_inputs(leads), self._layers, self._width)
        return scores[..., :_SCORES].reshape(len(leads), LENGTH, len(BOUNDS))

    def delineate(self, leads: Floats) -> list[Bounds]:
        """For each row of (leads, LENGTH)."""
        found = np.empty((len(leads), len(BOUNDS), len(Bound._fields)))
        _summarise(self.scores(leads), found)
        return [Bounds(*map(Bound._make, lead)) for lead in found.tolist()]
