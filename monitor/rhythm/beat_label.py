"""The one place where a beat's label is decided. The first of these that applies gives it.

1. Nothing in VF is a conducted beat: it is ventricular, or unclassified.
2. A published method that the user chose has its way.
3. A beat that carries on a VT is ventricular, whatever the models have come to think of it.
4. A beat of a paced shape is paced, and no other is.
5. It is ventricular or a fusion if the models find that likeliest.
6. It is atrial premature if the beat model and the rhythm network, whose odds are multiplied, make it so.
7. It is normal, and says so if it has a bundle branch block.
"""

from models.beats.labeller import JudgedBeat

NO_BEAT = "X"


def decide_label(
    beat: JudgedBeat,
    in_vf: bool,
    *,
    by_method: str | None = None,
    carries_on_vt: bool = False,
    paced: bool = False,
    premature: float = 0.0,
) -> str:
    """A WFDB symbol, or NO_BEAT. `premature` is the rhythm network's chance."""
    kind, chances = by_method or beat.kind, beat.chances
    if in_vf:
        return kind if kind in ("V", NO_BEAT) else "Q"
    if by_method:
        return by_method
    if carries_on_vt:
        return "V"
    if kind == NO_BEAT:
        return kind
    if paced:
        return "/"
    if kind in "VF":
        return kind
    if kind == "/" and chances.ventricular > chances.normal:
        return "V"
    if premature * chances.supraventricular > (1 - premature) * chances.normal:
        return "A"
    return beat.described.shape if beat.described.shape in "LR" else "N"
