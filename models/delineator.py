"""Finds the bounds of the waves in one lead of an averaged beat, and says how sure it is of each.

A small network of dilated convolutions gives each bound a probability at every sample, and one of being
absent. It sees the lead scaled by its QRS, so the gain does not matter.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsp.average import BEFORE, LENGTH
from dsp.base import FS, Floats
from dsp.compiled import kernel
from models.dense import Singles
from models.store import SHIPPED, Arrays, damaged, load_weights

WAVES_FILE, KIND = "default-waves.npz", "default-waves"
BOUNDS = ("p_onset", "p_end", "qrs_onset", "j_point", "t_end")
FRAME = 4  # samples that the network takes as one step
FRAMES = LENGTH // FRAME
INPUTS = 2 * FRAME + 1  # a frame's heights and slopes, and its place in the beat
DILATIONS = (1, 2, 4, 8, 16, 1, 2)  # together they reach 380 ms each way
QRS_SPAN = slice(BEFORE - round(0.1 * FS), BEFORE + round(0.1 * FS))
LEAST_HEIGHT_MV = 0.01  # guards the division
# Both inputs are linear up to these shares of the QRS's height and logarithmic beyond, so that P shows.
HEIGHT_KNEE = 0.1
SLOPE_KNEE = 0.01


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


_PLACES = (np.arange(FRAMES) * FRAME - BEFORE) / BEFORE
_QUANTILES = (0.15, 0.5, 0.85)


def network_inputs(leads: Floats) -> Singles:
    """From (leads, LENGTH) to (leads, FRAMES, INPUTS)."""
    qrs = leads[:, QRS_SPAN]
    height = qrs.max(axis=1, keepdims=True) - qrs.min(axis=1, keepdims=True) + LEAST_HEIGHT_MV
    scaled = ((leads - leads[:, QRS_SPAN.start, None]) / height).astype(np.float32)
    slopes = np.zeros_like(scaled)
    slopes[:, 1:-1] = scaled[:, 2:] - scaled[:, :-2]
    inputs = np.empty((len(leads), FRAMES, INPUTS), np.float32)
    inputs[..., :FRAME] = np.arcsinh(scaled / HEIGHT_KNEE).reshape(-1, FRAMES, FRAME)
    inputs[..., FRAME:-1] = np.arcsinh(slopes / SLOPE_KNEE).reshape(-1, FRAMES, FRAME)
    inputs[..., -1] = _PLACES
    return inputs


class Delineator:
    def __init__(self, arrays: Arrays, records: tuple[str, ...] = ()) -> None:
        self.records = records  # that trained it
        self._entry, self._entry_bias, self._layers, self._biases, self._exit, self._exit_bias = (
            np.ascontiguousarray(arrays[name], np.float32)
            for name in ("entry", "entry_bias", "layers", "biases", "exit", "exit_bias")
        )
        width = len(self._entry_bias)
        # Compiled code checks no bounds, so a file of the wrong shape must fail here.
        expected = (
            (self._entry, (INPUTS, width)),
            (self._entry_bias, (width,)),
            (self._layers, (len(DILATIONS), 3 * width, width)),
            (self._biases, (len(DILATIONS), width)),
            (self._exit, (width, FRAME * len(BOUNDS))),
            (self._exit_bias, (FRAME * len(BOUNDS),)),
        )
        if any(array.shape != shape for array, shape in expected):
            raise ValueError("the network's arrays do not fit together")

    def scores(self, leads: Floats) -> Singles:
        """(leads, LENGTH, BOUNDS): the log odds of each bound at each sample, against its being absent."""
        state = network_inputs(leads) @ self._entry + self._entry_bias
        count, _, width = state.shape
        taps = np.empty((count * FRAMES, 3 * width), np.float32)
        change = np.zeros((count * FRAMES, width), np.float32)
        for layer, bias, dilation in zip(self._layers, self._biases, DILATIONS, strict=True):
            _gather_taps(state, dilation, taps)
            _add_rectified(np.dot(taps, layer, out=change), bias, state.reshape(-1, width))
        scores: Singles = np.dot(state.reshape(-1, width), self._exit) + self._exit_bias
        return scores.reshape(count, LENGTH, len(BOUNDS))

    def delineate(self, leads: Floats) -> list[Bounds]:
        """For each row of (leads, LENGTH)."""
        odds = np.exp(np.clip(self.scores(leads), -40, 40))  # within the range of single precision
        found = np.empty((len(leads), len(BOUNDS), len(Bound._fields)))
        _summarise(odds, found)
        return [Bounds(*map(Bound._make, lead)) for lead in found.tolist()]


@kernel
def _gather_taps(state: Singles, dilation: int, taps: Singles) -> None:
    """Puts each frame beside its neighbours at `dilation`, so that a convolution is one matrix product."""
    count, _, width = state.shape
    for lead in range(count):
        for frame in range(FRAMES):
            for tap in range(3):
                source = state[lead, min(max(frame + (tap - 1) * dilation, 0), FRAMES - 1)]
                target = taps[lead * FRAMES + frame, tap * width :]
                for channel in range(width):
                    target[channel] = source[channel]


@kernel
def _add_rectified(change: Singles, bias: Singles, state: Singles) -> None:
    for row in range(len(state)):
        for channel in range(len(bias)):
            state[row, channel] += max(change[row, channel] + bias[channel], np.float32(0))


@kernel
def _summarise(odds: Singles, found: Floats) -> None:
    places = np.zeros(len(_QUANTILES))
    for lead in range(len(odds)):
        for bound in range(odds.shape[2]):
            total = 0.0
            for i in range(LENGTH):
                total += np.float64(odds[lead, i, bound])
            below, reached = 0.0, 0
            for i in range(LENGTH):
                share = np.float64(odds[lead, i, bound]) / total
                while reached < len(_QUANTILES) and below + share >= _QUANTILES[reached]:
                    places[reached] = i - 0.5 + (_QUANTILES[reached] - below) / share
                    reached += 1
                below += share
            found[lead, bound, 0] = places[1]
            found[lead, bound, 1] = places[2] - places[0]
            found[lead, bound, 2] = total / (1 + total)


def load_delineator(folder: Path = SHIPPED) -> Delineator:
    """That of `folder`, or the shipped one if the folder's models were trained without one."""
    path = folder / WAVES_FILE if (folder / WAVES_FILE).is_file() else SHIPPED / WAVES_FILE
    weights = load_weights(path)
    try:
        return Delineator(weights.arrays, weights.records)
    except (KeyError, TypeError, ValueError):
        raise damaged(path) from None
