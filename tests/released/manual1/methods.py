import numpy as np

from models.interface import BEAT_BEFORE

CLASSES = ("N", "V")  # the labels to train on


def describe(beat):  # (leads, samples) in mV at 360 Hz
    return beat[0, [BEAT_BEFORE]]


def fit(features, labels, seed):  # returns plain arrays, which are stored
    return {"centres": np.array([features[labels == label].mean() for label in CLASSES])}


class Model:
    def __init__(self, arrays):
        self._centres = arrays["centres"]

    def label_beat(self, beat):
        return CLASSES[np.abs(self._centres - describe(beat.signal)).argmin()]
