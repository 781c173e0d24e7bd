"""The report's figures against the same figures worked out, the plain way, from MIT-BIH's annotations."""

import re
from itertools import pairwise

import numpy as np
import pytest
import wfdb

from monitor.review.summary import summarise
from replay.annotations import AAMI_CLASS


def reference(path):
    marks = wfdb.rdann(str(path), "atr")
    beats = [
        (int(at), label) for at, label in zip(marks.sample, marks.symbol, strict=True) if label in AAMI_CLASS
    ]
    classes = "".join(AAMI_CLASS[label] for _, label in beats)
    rr = np.diff([at for at, _ in beats])
    nn = [n if classes[i : i + 2] == "NN" and 108 <= n <= 720 else None for i, n in enumerate(rr.tolist())]
    steps = np.array([b - a for a, b in pairwise(nn) if a and b])
    return [(at / 360, label) for at, label in beats], {
        "beats": len(beats),
        "ventricular": classes.count("V"),
        "supraventricular": classes.count("S"),
        "couplets": len(re.findall("(?<!V)VV(?!V)", classes)),
        "runs": len(re.findall("V{3,}", classes)),
        "pauses": int((rr >= 720).sum()),
        "mean_bpm": 60 * 360 / rr.mean(),
        "sdnn_ms": np.std([n for n in nn if n], ddof=1) / 0.36,
        "rmssd_ms": np.sqrt(np.mean(steps**2)) / 0.36,
        "pnn50": 100 * np.mean(np.abs(steps) > 18),
    }


def reported(case, editor):
    summary = summarise(editor.reading, case.info.leads)
    return {
        "beats": summary.beats.total,
        "ventricular": summary.ventricular.beats,
        "supraventricular": summary.supraventricular.beats,
        "couplets": summary.ventricular.couplets,
        "runs": summary.ventricular.runs,
        "pauses": summary.pauses.count,
        "mean_bpm": summary.rate.mean_bpm,
        "sdnn_ms": summary.hrv.sdnn_ms,
        "rmssd_ms": summary.hrv.rmssd_ms,
        "pnn50": summary.hrv.pnn50_percent,
    }


@pytest.mark.parametrize("record", ["106", "209", "223", "230"])
def test_given_the_true_beats_the_figures_are_exact(physionet, recorded, opened, record):
    beats, expected = reference(physionet / "mitdb" / record)
    assert reported(*opened(recorded(650_000 / 360, beats))) == pytest.approx(expected, abs=0.051)


@pytest.mark.parametrize("record", ["115", "116", "119"])
def test_from_the_signal_the_figures_are_close(physionet, opened, record):
    _, expected = reference(physionet / "mitdb" / record)
    found = reported(*opened(physionet / "mitdb" / record))
    for name in ("beats", "ventricular", "supraventricular"):
        assert found[name] == pytest.approx(expected[name], abs=0.01 * expected["beats"]), name
    for name in ("couplets", "runs", "pauses"):
        assert found[name] == pytest.approx(expected[name], abs=5), name
    assert found["mean_bpm"] == pytest.approx(expected["mean_bpm"], abs=0.5)
    for name in ("sdnn_ms", "rmssd_ms", "pnn50"):
        assert found[name] == pytest.approx(expected[name], rel=0.05, abs=1.5), name
