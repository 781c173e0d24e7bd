"""Every alarm's name and priority, which alarms it hides, and whether it can be switched off."""

from monitor.events import Priority

LETHAL = ("ASYSTOLE", "VF", "VT")
ECTOPY = ("NSVT", "VENT_RHYTHM", "COUPLET", "BIGEMINY", "TRIGEMINY", "PVC_RATE")
ATRIAL = ("AF", "ATRIAL_FLUTTER")  # a change from one to the other is no new sound
HIGH = (*LETHAL, "EXTREME_BRADY", "EXTREME_TACHY")
_MEDIUM = (
    *ECTOPY, "NO_CAPTURE", "AV_BLOCK", "PAUSE", "SVT", "BRADY", "TACHY", *ATRIAL,
    "ST_HIGH", "ST_LOW", "QTC_HIGH",
)  # fmt: skip
_TECHNICAL = ("MONITOR_FAULT", "NO_SIGNAL", "LEAD_OFF", "NOISE")
_GROUPS: dict[Priority, tuple[str, ...]] = {"high": HIGH, "medium": _MEDIUM, "technical": _TECHNICAL}

PRIORITY = {name: priority for priority, names in _GROUPS.items() for name in names}
RANK = {name: rank for rank, name in enumerate(PRIORITY)}  # 0 is the gravest
SWITCHABLE = tuple(name for name in (*HIGH, *_MEDIUM) if name not in ("ASYSTOLE", "VF"))

# Each runs from grave to mild. Technical alarms are in none: nothing may hide that the monitor is blind.
CHAINS = (
    (*LETHAL, *ECTOPY),
    (*LETHAL, "EXTREME_BRADY", "BRADY"),
    (*LETHAL, "EXTREME_TACHY", "SVT", "TACHY"),
    (*LETHAL, "NO_CAPTURE"),
    (*LETHAL, "PAUSE"),
    (*LETHAL, "AV_BLOCK"),
    (*LETHAL, "AF"),
    (*LETHAL, "ATRIAL_FLUTTER"),
)
GRAVER = {
    name: frozenset(other for chain in CHAINS if name in chain for other in chain[: chain.index(name)])
    for name in PRIORITY
}
# A recurring alarm may not hold at the moment, so it keeps back only the milder ones that would add nothing.
SAID_BY = {
    "COUPLET": frozenset({"NSVT"}),
    "TRIGEMINY": frozenset({"BIGEMINY"}),
    "PVC_RATE": frozenset(ECTOPY) - {"PVC_RATE"},  # the count is among the vitals
}
