"""Scores a ten-second ECG against its diagnoses: in how many patients of some kind is a thing found?"""

from collections.abc import Sequence
from pathlib import Path

from monitor.events import Beat, Event, Vitals
from monitor.lab.diagnoses import whole_rhythm
from monitor.lab.ptb_xl import AV_BLOCK, statement_of
from monitor.scoring.tally import Tally

MEASURES = {
    "af_named": "AF is named",
    "af_wrongly": "AF is named, with neither AF nor flutter",
    "flutter_named": "Flutter is named",
    "flutter_in_af": "Flutter is named in AF",
    "flutter_wrongly": "Flutter is named in other rhythms",
    "block_named": "Second-degree or complete block is named",
    "block_wrongly": "Block is named wrongly",
    "plain_normal": "Plain patients whose commonest label is N",
    "plain_with_a": "Plain patients with an A",
    "pac_with_a": "PAC patients with an A",
    "pvc_with_v": "PVC patients with a V",
    "bundle_block_with_v": "Bundle branch block and no PVC, yet a V",
    "the_same_without_extra_beats": "The same, where no extra beat is noted either",
}


def diagnosis_tallies(path: Path, events: Sequence[Event]) -> dict[str, Tally]:
    """Those of MEASURES that concern this patient. The rhythm is that of the last vitals."""
    words = next((event.rhythm for event in reversed(events) if isinstance(event, Vitals)), None) or ""
    labels = [event.label for event in events if isinstance(event, Beat)]
    rhythm, says_af, says_flutter = whole_rhythm(path), "Atrial fibrillation" in words, "flutter" in words
    is_other = rhythm not in ("AF", "flutter")
    measures = {  # whether it concerns the patient, and whether it holds
        "af_named": (rhythm == "AF", says_af),
        "af_wrongly": (is_other, says_af),
        "flutter_named": (rhythm == "flutter", says_flutter),
        "flutter_in_af": (rhythm == "AF", says_flutter),
        "flutter_wrongly": (is_other, says_flutter),
    }
    if statement := statement_of(path):
        codes = statement.codes
        bundle_block = bool(codes & {"CLBBB", "CRBBB"}) and "PVC" not in codes
        measures |= {
            "block_named": (bool(codes & AV_BLOCK), "AV block" in words),
            "block_wrongly": (not codes & AV_BLOCK, "AV block" in words),
            "plain_normal": (statement.is_plain, labels.count("N") > max(map(labels.count, "LR/"))),
            "plain_with_a": (statement.is_plain, "A" in labels),
            "pac_with_a": ("PAC" in codes, "A" in labels),
            "pvc_with_v": ("PVC" in codes, "V" in labels),
            "bundle_block_with_v": (bundle_block, "V" in labels),
            "the_same_without_extra_beats": (bundle_block and not statement.extra_beats, "V" in labels),
        }
    return {name: Tally(int(holds), 1) for name, (concerns, holds) in measures.items() if concerns}
