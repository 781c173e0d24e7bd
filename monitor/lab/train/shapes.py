"""Trains the model of the usual shape, on strips whose record or beats were diagnosed."""

from collections.abc import Sequence

import numpy as np

from models.beats.beat_shape import LENGTH
from models.beats.usual_shape import FEATURE_NAMES, UNNAMED, describe_template, views_of
from models.runtime.store import Arrays
from monitor.lab.strips import Strip
from monitor.lab.train.fit import Recipe, fit_network

SHAPES = Recipe("shape", FEATURE_NAMES, (96, 48), 8, 0.05, 0)
COPIES = {"N": 4, "L": 28, "R": 28, "/": 48}  # of each strip, so that the rare shapes are heard
LONG_RECORD_SHARE = 0.5  # of those: its strips are all of one patient
CHOSEN_LEADS_SHARE = 0.4  # of the copies; the others have any two
ONE_LEAD_SHARE = 0.2
UNNAMED_SHARE = 0.12  # of the leads
MISPLACEMENT = 0.15  # of another lead is added to each: a monitor's electrodes lie on the trunk
SINGLE_BEAT_SHARE = 0.25  # a template is judged from its first beat on
GAIN, STRETCH = 0.25, 0.04  # log, standard deviations
NOISE_MV = 0.01


def fit_shapes(strips: Sequence[Strip], seed: int) -> Arrays:
    rng, rows, labels = np.random.default_rng(seed), [], []
    for strip in strips:
        if shape := strip.diagnosis.shape:
            copies = COPIES[shape] * (LONG_RECORD_SHARE if len(strip.leads) <= 2 else 1)
            views = views_of(strip.leads)
            for _ in range(round(copies)):
                rows.append(_varied(strip, views, rng))
                labels.append(shape)
    return fit_network(np.array(rows), np.array(labels), SHAPES, seed)


def _varied(strip: Strip, views: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    leads = np.arange(len(views)) if rng.random() < CHOSEN_LEADS_SHARE else rng.permutation(len(views))
    leads = leads[: 1 if rng.random() < ONE_LEAD_SHARE else 2]
    clock = np.arange(LENGTH)
    places = (clock - LENGTH / 2) * rng.lognormal(0, STRETCH) + LENGTH / 2 + rng.uniform(-2, 2)
    every_lead = strip.templates[int(rng.random() > SINGLE_BEAT_SHARE)]
    strays = (
        rng.normal(0, MISPLACEMENT, (len(leads), 1)) * every_lead[rng.integers(len(views), size=len(leads))]
    )
    template = every_lead[leads] + strays
    template = np.array([np.interp(places, clock, lead) * rng.lognormal(0, GAIN) for lead in template])
    template += rng.normal(0, NOISE_MV * rng.random(), template.shape)
    views = np.where(rng.random(len(leads)) < UNNAMED_SHARE, UNNAMED, views[leads])
    return describe_template(template, np.ones(len(leads)), views).astype(np.float32)
