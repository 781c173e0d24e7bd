"""The lines of NAME.diary, which lies beside a recording: the patient's label, and the marked moments."""

DIARY_ENDING = ".diary"
DIARY_FORMAT = 1
DIARY_MARK = "Bedside diary, format"
OPENING_LINE = f"# {DIARY_MARK} {DIARY_FORMAT}\n"
PATIENT = "patient:"


def entry_line(t: float, words: str) -> str:
    """`t` is in seconds of the recording."""
    return _line(f"+{max(t, 0):.1f} {words}")


def patient_line(label: str) -> str:
    return _line(f"{PATIENT} {label}")


def _line(text: str) -> str:
    return " ".join(text.split()) + "\n"
