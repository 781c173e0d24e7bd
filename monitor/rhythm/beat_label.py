"""The one place where a beat's label is decided. The first of these that applies gives it.

1. Nothing in VF is a conducted beat: it is ventricular, or unclassified.
2. A beat that carries on a VT is ventricular, whatever the models have come to think of it.
3. A beat of a paced shape is paced, and no other is.
4. No beat is premature while the atria set no pace, as in AF or complete block.
5. It is of the kind that the models find likeliest. A normal beat with a bundle branch block says so.
"""

from models.beats.labeller import JudgedBeat

NO_BEAT = "X"


def decide_label(
    beat: JudgedBeat, *, in_vf: bool, carries_on_vt: bool, paced: bool, no_sinus_pace: bool
) -> str:
    """A WFDB symbol, or NO_BEAT."""
    kind, chances = beat.kind, beat.chances
    if in_vf:
        return kind if kind in ("V", NO_BEAT) else "Q"
    if carries_on_vt:
        return "V"
    if kind == NO_BEAT:
        return kind
    if paced:
        return "/"
    if kind == "/" and chances.ventricular > chances.normal:
        return "V"
    if kind in "N/" or (kind == "A" and no_sinus_pace):
        return beat.described.shape if beat.described.shape in "LR" else "N"
    return kind
