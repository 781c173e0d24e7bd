"""The report as JSON, for other programs."""

import json
from dataclasses import asdict
from itertools import chain
from operator import attrgetter

from monitor.review.case import Case
from monitor.review.episodes import COUPLET_KINDS, find_episodes
from monitor.review.figures import REPORT_FORMAT, Summary
from monitor.review.reading import Reading
from monitor.review.report.details import Details
from monitor.review.report.document import NOTICE
from monitor.review.report.narrative import findings_in_words, limits_in_words, rhythm_at


def as_json(case: Case, reading: Reading, summary: Summary, details: Details) -> str:
    info, clock = case.info, case.clock
    by_kind = (found for kind, found in find_episodes(reading).items() if kind not in COUPLET_KINDS.values())
    about = {
        "format": REPORT_FORMAT,
        "notice": NOTICE,
        "source": info.name,
        "kind": info.kind,
        "fs": info.fs,
        "leads": info.analysed,
        "all_leads": info.leads,
        "calibrated": info.calibrated,
        "began": clock.short(0) if clock.began else None,
        "date": clock.day.isoformat() if clock.day else None,
        "events": "logged" if case.log else "analysed",
        "notes": case.notes,
        **asdict(details),
        "findings": findings_in_words(case, reading, summary),
        "limits": limits_in_words(case),
    }
    listings = {
        "episodes": [
            {"kind": kind, "t": round(t, 3), "length_s": round(end_s - t, 3), "beats": beats, "bpm": bpm}
            for kind, t, end_s, beats, bpm, _ in sorted(chain(*by_kind), key=attrgetter("t"))
        ],
        "diary": [
            {"t": round(entry.t, 3), "words": entry.words, "rhythm": rhythm_at(entry, clock, reading)}
            for entry in case.diary.entries
        ],
    }
    return json.dumps(about | asdict(summary) | listings, indent=1, allow_nan=False) + "\n"
