"""The user's own words in the report."""

from dataclasses import dataclass

from monitor.review.case import Case
from monitor.review.reading import Reading


@dataclass(frozen=True)
class Details:
    patient: str = ""
    reviewer: str = ""
    comments: str = ""


def details_of(case: Case, reading: Reading) -> Details:
    """As typed in review; the patient else as the bed had it."""
    typed = reading.corrected.details
    return Details(
        typed.get("patient", case.diary.patient), typed.get("reviewer", ""), typed.get("comments", "")
    )
