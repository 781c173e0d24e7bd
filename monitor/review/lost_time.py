"""When the heart could not be watched, by cause. Each moment has one cause, the first that applies."""

from itertools import combinations

import numpy as np

from monitor.review.corrections import Corrected
from monitor.review.kinds import Kind
from monitor.review.spans import Spans

CAUSES = {
    "no_signal": "No signal",
    "leads_off": "Leads off",
    "noise": "Noise",
    "not_analysed": "Not analysed",
    "artefact": "Artefact or missed beats",
    "no_heartbeat": "No heartbeat seen",
}
OFF_LAG_S = 2  # between a lead's alarm and its vitals


def unwatched(corrected: Corrected, lethal: Spans) -> dict[str, Spans]:
    """Before the intervals are looked at. A lethal rhythm that was seen is not lost."""
    findings, marked = corrected.findings, corrected.marked(Kind.LOST)
    readable = lethal | corrected.marked(Kind.LOST, present=False)
    return {
        "no_signal": _alarmed(corrected, "NO_SIGNAL") - readable,
        "leads_off": _leads_off(corrected) - readable,
        "noise": (_alarmed(corrected, "NOISE") - readable) | marked,
        "not_analysed": Spans.of_seconds(~findings.seconds["analysed"]) - lethal,
    }


def by_first_cause(causes: dict[str, Spans], duration_s: float) -> tuple[dict[str, Spans], Spans]:
    """With all of them together."""
    apart, together = {}, Spans()
    for cause, spans in causes.items():
        apart[cause] = spans.within(0, duration_s) - together
        together |= apart[cause]
    return apart, together


def _alarmed(corrected: Corrected, name: str, lead: str | None = None) -> Spans:
    alarms = corrected.findings.alarms_named(name)
    standing = (alarm for alarm in alarms if corrected.verdict(alarm) is not False)
    return Spans.of(alarm.span for alarm in standing if lead in (None, alarm.raised.lead))


def _leads_off(corrected: Corrected) -> Spans:
    """As many as are analysed at a time, with no spare in their place."""
    findings, all_off = corrected.findings, Spans()
    leads = {alarm.raised.lead for alarm in findings.alarms_named("LEAD_OFF")}
    each = [_alarmed(corrected, "LEAD_OFF", lead) for lead in leads]
    for together in combinations(each, findings.lead_count):
        all_off |= together[0] & together[-1]
    return all_off and all_off & Spans.of_seconds(np.invert(findings.seconds["leads_on"])).widened(OFF_LAG_S)
