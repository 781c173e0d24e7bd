import numpy as np
import pytest

from monitor import Limits
from monitor.scoring.conditions import condition_tallies, reference_conditions
from monitor.scoring.matching import Raised
from monitor.scoring.tally import Tally
from replay.annotations import Reference, Span


def annotated(symbols, intervals_s=0.8, **spans):
    times = np.cumsum(np.broadcast_to(intervals_s, len(symbols)))
    return Reference(360, 3600, times, np.array(list(symbols), "U1"), **spans)


@pytest.mark.parametrize(
    ("reference", "names"),
    [
        (annotated("N"), set()),
        (annotated("NNVVN"), {"COUPLET"}),
        (annotated("NVVVN", 0.55), {"NSVT"}),
        (annotated("NVNVNVN"), {"BIGEMINY"}),
        (annotated("NNVNNVNNVN"), {"TRIGEMINY"}),
        (annotated("V" * 14), {"VENT_RHYTHM", "PVC_RATE"}),
        (annotated("NNN", [1, 1, 2.1]), {"PAUSE"}),
        (annotated("NNN", [1, 1, 2.1], noise=(Span(2.5, 3, "UNREADABLE"),)), set()),
        (annotated("NAAAA", 0.3), {"SVT"}),
        (annotated("NAVAA", 0.3), set()),
        (annotated("NNNNN", 0.3, rhythms=(Span(0, 9, "AFIB"),)), set()),
        (annotated("N" * 9, 1.3), {"BRADY"}),
        (annotated("N" * 9, 0.45), {"TACHY"}),
    ],
)
def test_conditions_follow_from_the_annotated_beats(reference, names):
    assert {name for name, spans in reference_conditions(reference, Limits()).items() if spans} == names


def test_staying_on_the_screen_shows_an_occurrence_but_does_not_excuse_a_false_alarm():
    reference = annotated("N" * 100 + "VV" + "N" * 100 + "VVN")
    assert condition_tallies(reference, [Raised("COUPLET", 10, 11, 100, "", 1)])["COUPLET"] == Tally(
        1, 2, 0, 1
    )
    assert condition_tallies(reference, [Raised("COUPLET", 81, 83, 86, "")])["COUPLET"] == Tally(1, 2, 1, 1)
