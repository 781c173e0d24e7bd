"""Counts from which sensitivity and positive predictivity follow, and which add up over records."""

from dataclasses import dataclass


def percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


@dataclass(frozen=True)
class Tally:
    """Beats, runs, episodes or seconds. `found` and `right` differ where matches are not one to one."""

    found: float = 0  # of the reference's
    reference: float = 0
    right: float = 0  # of those reported
    reported: float = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.found + other.found,
            self.reference + other.reference,
            self.right + other.right,
            self.reported + other.reported,
        )

    @property
    def sensitivity(self) -> float | None:
        return percent(self.found, self.reference)

    @property
    def predictivity(self) -> float | None:
        return percent(self.right, self.reported)
