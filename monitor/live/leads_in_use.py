"""Follows, from a bed's events, which of its leads are being analysed."""

from collections.abc import Iterable, Sequence

from monitor.events import Event, LeadChange, Vitals
from replay.source import SourceInfo


def leads_after(events: Iterable[Event], leads: tuple[str, ...]) -> tuple[str, ...]:
    """The vitals tell them too, for whoever has missed a change."""
    for event in events:
        if isinstance(event, LeadChange):
            leads = tuple(event.leads)
        elif isinstance(event, Vitals):
            leads = tuple(event.quality) or leads
    return leads


def columns_of(leads: Sequence[str], info: SourceInfo) -> list[int]:
    return [info.leads.index(lead) for lead in leads if lead in info.leads] or [0]


def spares_words(leads: Sequence[str], info: SourceInfo) -> str:
    """Empty while no spare is in use."""
    spares = " and ".join(lead for lead in leads if lead not in info.analysed)
    lost = " and ".join(lead for lead in info.analysed if lead not in leads)
    return f"SPARE LEAD: {spares} in place of {lost}" if spares else ""
