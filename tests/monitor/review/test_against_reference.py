"""The report's figures against the same figures worked out, the plain way, from MIT-BIH's annotations."""

import re
from itertools import pairwise

import numpy as np
import pytest
import wfdb

from monitor.events import Beat, Vitals
from monitor.lab.databases import DS1, DS2, PACED
from monitor.lab.evaluate.report_agreement import FIGURES, atrial_spans, compare_record, paired
from monitor.review.corrections import Corrected, Marking, Relabelling
from monitor.review.findings import Collector
from monitor.review.hindsight import as_monitored
from monitor.review.kinds import Kind
from monitor.review.reading import Reading
from monitor.review.summary import summarise
from replay.annotations import AAMI_CLASS, read_reference

RECORDS = sorted((*DS1, *DS2, *PACED))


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
    summary = summarise(editor.reading)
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


def as_the_annotators_had_it(reference):
    """A monitor that found each beat, and a reviewer who gave them their labels and marked the rhythms."""
    collector = Collector(reference.duration_s, ("II",))
    vitals = (Vitals(at, None, None, {}, {}, None) for at in range(1, int(reference.duration_s) + 1))
    list(collector.take([*(Beat(t, t, "N", "N") for t in reference.times), *vitals]))
    edits = [
        Relabelling(reference.times[reference.aami == aami], label)
        for aami, label in zip("SVFQ", "AVFQ", strict=True)
    ]
    kinds = {
        "AFIB": Kind.AF,
        "AFL": Kind.FLUTTER,
        "BII": Kind.SECOND_DEGREE_BLOCK,
        "VFL": Kind.VF,
        "UNREADABLE": Kind.LOST,
    }
    for span in (*atrial_spans(reference), *reference.spans("BII", "VFL"), *reference.noise):
        edits += [Marking(kinds[span.label], span.start, span.end, True)] if span.label in kinds else []
    return Reading(Corrected(as_monitored(collector.findings()), edits), 2)


@pytest.mark.parametrize("record", RECORDS)
def test_given_the_true_beats_and_rhythms_every_figure_agrees(physionet, record):
    reference = read_reference(physionet / "mitdb" / record)
    pairs = paired(summarise(as_the_annotators_had_it(reference)), reference)
    reported, expected = ({name: pair[side] for name, pair in pairs.items()} for side in (0, 1))
    assert reported == pytest.approx(expected, rel=0.005, abs=0.051)


# Of the 48. docs/review.md gives the measured counts.
LEAST_AGREEING = {
    "Mean rate": 47,
    "Lowest rate": 44,
    "Highest rate": 44,
    "Beats": 45,
    "Ventricular beats": 40,
    "Ventricular couplets": 39,
    "Ventricular runs": 39,
    "Longest ventricular run": 43,
    "Supraventricular beats": 32,
    "Supraventricular runs": 36,
    "Pauses": 45,
    "Longest pause": 45,
    "Time in AF or flutter": 43,
    "Time in atrial flutter": 43,
    "Time in AV block": 45,
    "Time in VF": 46,
}


def test_from_the_signal_most_records_agree_in_each_figure(physionet):
    compared = {record: compare_record(physionet / "mitdb" / record) for record in RECORDS}
    differing = {
        name: [record for record, pairs in compared.items() if not figure.agrees(*pairs[name])]
        for name, figure in FIGURES.items()
    }
    assert {
        name: records for name, records in differing.items() if 48 - len(records) < LEAST_AGREEING[name]
    } == {}
    # Most records have none of these, so finding nothing at all would pass the counts above.
    for name, record in (("Pauses", "232"), ("Longest pause", "232"), ("Time in AF or flutter", "221")):
        assert record not in differing[name]
    for name, record in (("Time in VF", "207"), ("Ventricular runs", "203"), ("Ventricular runs", "205")):
        found, expected = compared[record][name]
        assert found == pytest.approx(expected, rel=0.4)
    assert compared["203"]["Pauses"][0] == compared["208"]["Pauses"][0] == 0  # each has a dropout
