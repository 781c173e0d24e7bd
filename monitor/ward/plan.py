"""What a bed on this computer is to monitor and how, or that a bed is expected from another."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from dsp.base import BedsideError
from monitor.live.bed_name import as_read
from monitor.settings import Settings
from replay.devices.usb import same_port
from replay.inputs import is_device, open_every_lead
from replay.source import Source


@dataclass(frozen=True)
class BedPlan:
    name: str
    spec: str
    options: dict[str, Any] = field(default_factory=dict)  # of `open_source`
    settings: Settings = field(default_factory=Settings)
    speed: float | None = 1.0
    start_s: float = 0.0
    written: dict[str, Any] | None = None  # its table in the ward's file, if it came from one
    opener: Callable[..., Source] = open_every_lead
    demonstration: bool = False
    remote: bool = False  # it comes through the broker, so only its name counts


def check_name_is_free(name: str, others: Iterable[str]) -> None:
    for other in others:
        if other == name:
            raise BedsideError(f"two beds are named {name!r}: there is one already, so rename this")
        if as_read(other) == as_read(name):
            raise BedsideError(f"{name!r} would be taken for {other!r}, which is there already: rename one")


def check_input_is_free(plan: BedPlan, others: Iterable[BedPlan]) -> None:
    """Many beds may replay one file, and a stream may carry several patients on different channels."""
    if plan.remote or not is_device(plan.spec, plan.options):
        return
    for other in others:
        if plan.spec.startswith("lsl:"):
            shared = (other.spec, other.options.get("leads")) == (plan.spec, plan.options.get("leads"))
        else:
            shared = not other.remote and same_port(other.spec, plan.spec)
        if shared:
            raise BedsideError(f"{plan.spec} is bed {other.name}'s input already: give each bed its own")
