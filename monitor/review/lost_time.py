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
LAG_S = 2  # between the signal's fault and the vitals that tell of it


def unwatched(corrected: Corrected, lethal: Spans) -> dict[str, Spans]:
    """Before the intervals are looked at. A lethal rhythm that was seen is not lost."""
    findings, marked = corrected.findings, corrected.marked(Kind.LOST)
    readable = lethal | corrected.marked(Kind.LOST, present=False)
    return {
        "no_signal": _alarmed(corrected, "NO_SIGNAL") - readable,
        "leads_off": _leads_off(corrected) - readable,
        "noise": (_noise(corrected) - readable - _alarmed(corrected, "ASYSTOLE")) | marked,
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


def _noise(corrected: Corrected) -> Spans:
    """A recurring alarm stays on through its lapses, so only the seconds that were noisy count under it."""
    seconds, alarms = corrected.findings.seconds, corrected.findings.alarms_named("NOISE")
    noise = Spans.of(alarm.claimed for alarm in alarms if corrected.verdict(alarm) is not False)
    if recurring := Spans.of(alarm.span for alarm in alarms if alarm.raised.returns):
        noise |= recurring & Spans.of_seconds(seconds["blind"]).widened(LAG_S)
    return noise


def _leads_off(corrected: Corrected) -> Spans:
    """As many as are analysed at a time, with no spare in their place."""
    findings, all_off = corrected.findings, Spans()
    leads = {alarm.raised.lead for alarm in findings.alarms_named("LEAD_OFF")}
    each = [_alarmed(corrected, "LEAD_OFF", lead) for lead in leads]
    for together in combinations(each, findings.lead_count):
        all_off |= together[0] & together[-1]
    return all_off and all_off & Spans.of_seconds(np.invert(findings.seconds["leads_on"])).widened(LAG_S)
