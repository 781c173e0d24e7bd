"""What cardiologists marked: the waves' bounds in `ludb` and `qtdb`, and short records' conduction."""

import re
from pathlib import Path

import numpy as np

from dsp.base import BedsideError, Floats
from monitor.lab.databases import header_comments
from monitor.lab.diagnoses import whole_rhythm
from monitor.lab.ptb_xl import ATRIAL_TACHYARRHYTHMIA, AV_BLOCK, statement_of
from replay.annotations import AAMI_CLASS, has_reference, record_base

QT_ANNOTATOR = "q1c"  # the QT Database's first cardiologist, who marked both leads as one
MARKED_BEAT = np.dtype(
    [(name, float) for name in ("r_peak", "p_onset", "p_end", "qrs_onset", "j_point", "t_end")]
)
MAX_PR_S = 0.5  # a P wave further off belongs to no QRS
MAX_R_TO_T_S = 0.8

# Chapman's diagnoses are SNOMED codes, and LUDB's are words. The first that matches decides.
_CONDUCTION = {
    "/": r"ventricular pacing|p-synchrony|\b10370003\b",
    "L": r"\bcomplete left bundle|\b164909002\b",
    "R": r"\bcomplete right bundle|\b59118001\b",
}
_SCP_CONDUCTION = {"PACE": "/", "CLBBB": "L", "CRBBB": "R"}
_SCP_SINUS = frozenset({"SR", "SBRAD", "STACH", "SARRH"})
_SCP_NOT_CONDUCTED = ATRIAL_TACHYARRHYTHMIA | AV_BLOCK | {"PACE"}
_SINUS = r"rhythm: sinus|\b(426177001|426783006|427084000)\b"


def marked_beats(path: Path, annotator: str) -> np.ndarray:
    """A MARKED_BEAT for each beat that is not ventricular, in seconds. What is not marked is NaN."""
    import wfdb

    try:
        notes = wfdb.rdann(record_base(path), annotator)
        times: Floats = notes.sample / float(notes.fs or wfdb.rdheader(record_base(path)).fs)
    except Exception as error:  # wfdb has no error type of its own
        raise BedsideError(f"{path}.{annotator} is missing or damaged ({error}): fetch it again") from error
    symbols = ["", *notes.symbol, ""]
    waves = [
        (
            symbol,
            times[i],
            times[i - 1] if symbols[i] == "(" else np.nan,
            times[i + 1] if symbols[i + 2] == ")" else np.nan,
        )
        for i, symbol in enumerate(notes.symbol)
        if symbol not in "()"
    ]
    nothing = ("", np.nan, np.nan, np.nan)
    beats = []
    for before, wave, after in zip([nothing, *waves], waves, [*waves[1:], nothing], strict=False):
        symbol, r_peak, qrs_onset, j_point = wave
        if AAMI_CLASS.get(symbol, "V") != "V":
            _, _, p_onset, p_end = before if before[0] == "p" and r_peak - before[1] < MAX_PR_S else nothing
            *_, t_end = after if after[0] == "t" and after[1] - r_peak < MAX_R_TO_T_S else nothing
            beats.append((r_peak, p_onset, p_end, qrs_onset, j_point, t_end))
    return np.array(beats, dtype=MARKED_BEAT)


def annotator_of(path: Path, lead: str) -> str | None:
    """The annotator whose file holds the bounds for this lead. LUDB has one a lead, named after it."""
    return next((name for name in (QT_ANNOTATOR, lead.lower()) if has_reference(path, name)), None)


def diagnosed_conduction(path: Path) -> str | None:
    """L, R, / or N, for a record of `ptb-xl`, `chapman` or `ludb`. None where there are no diagnoses."""
    if statement := statement_of(path):
        return next((label for code, label in _SCP_CONDUCTION.items() if code in statement.codes), "N")
    notes = _header_notes(path)
    if not re.search(r"\bdx:|<diagnoses>", notes):
        return None
    return next((label for label, pattern in _CONDUCTION.items() if re.search(pattern, notes)), "N")


def diagnosed_p_waves(path: Path) -> bool | None:
    """True in sinus rhythm at any rate, False in atrial fibrillation, and None otherwise."""
    if (rhythm := whole_rhythm(path)) == "AF":
        return False
    if statement := statement_of(path):
        return True if statement.codes & _SCP_SINUS and not statement.codes & _SCP_NOT_CONDUCTED else None
    return True if rhythm == "normal" or re.search(_SINUS, _header_notes(path)) else None


def _header_notes(path: Path) -> str:
    return "\n".join(header_comments(path)).lower()
