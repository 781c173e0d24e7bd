"""Names the remote beds that publish under one name, by rules that give the same at every station."""

from collections.abc import Collection, Iterator
from itertools import count

from monitor.ward.remote_bed import RemoteBed

GONE_S = 10.0  # a shorter silence may be one station's alone, and must not exchange two patients' names


def labels_for(name: str) -> Iterator[str]:
    return (name if number == 1 else f"{name} ({number})" for number in count(1))


def is_gone(bed: RemoteBed, wall_s: float) -> bool:
    return bed.stopped or bed.bygone or wall_s - bed.contact.heard_s > GONE_S


def share_name(name: str, beds: list[RemoteBed], taken: Collection[str], wall_s: float) -> None:
    """The first run's id gets the plain name, unless that run is gone. Ids begin with their time of start."""
    free = (label for label in labels_for(name) if label not in taken)
    for bed in sorted(beds, key=lambda bed: (is_gone(bed, wall_s), bed.run)):
        bed.rename(next(free))


def is_superseded(bed: RemoteBed, namesakes: list[RemoteBed], wall_s: float) -> bool:
    """It is gone, another has its name, and nothing of it still wants a nurse."""
    if not (is_gone(bed, wall_s) and any(other.contact.alive and not other.lost for other in namesakes)):
        return False
    return not any(alarm.priority == "high" or not bed.stopped for alarm in bed.waiting)
