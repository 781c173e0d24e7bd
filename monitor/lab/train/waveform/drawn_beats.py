"""Beats drawn from a few lobes, as a patient simulator's are. They only train: no figure is measured on them.

They span what few recorded patients do: a QRS of 30 to 200 ms, with no notch, and with or without P and T.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from dsp.base import FS, Floats
from replay.artefacts import Rng, between

PEAK_S = 0.3  # from the start of a drawn beat to its R peak
_T = np.arange(round(0.95 * FS)) / FS - PEAK_S


def drawn_beat(rng: Rng, *, ventricular: bool, bare: bool = False) -> Floats:
    """(samples, 2). A `bare` one is only a triangle, as on a test bench."""
    width_s = rng.uniform(0.13, 0.22) if ventricular else between(rng, 0.028, 0.125)
    t_peak_s, t_width_s = width_s / 2 + rng.uniform(0.14, 0.26), rng.uniform(0.14, 0.3)
    p_peak_s, roundness = -width_s / 2 - rng.uniform(0.08, 0.16), rng.uniform(0, 0.16)
    width_s = rng.uniform(0.035, 0.13) if bare else width_s
    leads = []
    for _ in range(2):
        lead = _triangle(0, width_s)
        if not bare:
            if rng.random() < 0.7:
                lead = _triangle(0, 0.6 * width_s)
                for side in (-1, 1):
                    lead -= between(rng, 0.02, 0.3 if side < 0 else 0.8) * _triangle(
                        side * 0.33 * width_s, 0.45 * width_s
                    )
            lead = gaussian_filter1d(lead, 0.01 + roundness * width_s * FS)
            t_mv = (
                -rng.uniform(0.15, 0.6)
                if ventricular
                else between(rng, 0.08, 1.2) * rng.choice([1, 1, 1, -1])
            )
            lead = lead / lead.max() + t_mv * _hump(t_peak_s, t_width_s, rng)
            if not ventricular and rng.random() < 0.8:
                lead += rng.uniform(0.05, 0.25) * _hump(p_peak_s, rng.uniform(0.07, 0.12), rng)
        leads.append(lead * between(rng, 0.5, 5 if bare else 2.2) * rng.choice([-1, 1]))
    return np.column_stack(leads)


def _triangle(peak_s: float, width_s: float) -> Floats:
    return np.maximum(0, 1 - np.abs(_T - peak_s) / (width_s / 2))


def _hump(peak_s: float, width_s: float, rng: Rng) -> Floats:
    return np.cos(np.pi * ((_T - peak_s) / width_s).clip(-0.499, 0.499)) ** rng.uniform(1, 2.2)
