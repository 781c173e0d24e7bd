"""Runs the streaming engine once over each annotated record, and hands its events to every scorer."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from dsp.base import BedsideError
from monitor.events import Event
from monitor.lab.databases import (
    DATABASES,
    HAND_HELD,
    HOLTERS,
    fold_of,
    icu_alarm,
    list_records,
    patient_of,
    record_name,
)
from monitor.lab.diagnoses import Rhythm, is_healthy, whole_rhythm
from monitor.lab.evaluate.diagnosis_scores import diagnosis_tallies
from monitor.lab.evaluate.wave_scores import (
    conduction_tallies,
    has_wave_labels,
    interval_errors_ms,
    p_wave_tallies,
)
from monitor.review.parallel import map_records
from monitor.scoring import ec57, matching
from monitor.scoring.conditions import condition_tallies
from monitor.scoring.matching import Episode, IcuVerdict, Raised
from monitor.scoring.tally import Tally
from replay.annotations import Reference, Span, has_reference, read_reference, record_base

STRIP_S = 10.0  # the stretch of a record in which its densest beat errors are sought
LONGEST_STRIP_S = 65.0  # a record with one label that is longer is scored by duration
HAND_HELD_VITALS = (
    10  # the last so many decide a hand-held strip; a resting ECG is too short for more than one
)

# What a database does not label cannot be held against the monitor. Other folders are taken at their word.
NO_BEAT_CLASSES = ("cudb",)  # nor VT, so no false alarms either
AF_LABELLED = ("mitdb", "cpsc2021")
ST_LABELLED = ("qtdb",)
BIGEMINY_LABELLED = ("mitdb",)


@dataclass(frozen=True)
class Options:
    leads: int = 2
    annotator: str | None = None  # score this annotator's files instead of the engine
    annotations: Path | None = None  # their folder, if they do not lie beside the records
    models: Path | None = None  # a folder of models, or of folds of them


@dataclass
class RecordScore:
    """Everything measured on one record. What its labels cannot tell stays empty or None."""

    db: str
    name: str
    path: str
    error: str | None = None  # why it could not be scored
    hours: float = 0.0
    seen: bool = False  # the models were trained on this patient
    fold: str | None = None
    confusion: list[list[int]] | None = None
    tallies: dict[str, Tally] = field(default_factory=dict)
    worst: list[ec57.Pair] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)
    false_alarms: list[Raised] | None = None
    windows: dict[str, dict[str, int]] = field(default_factory=dict)
    icu: IcuVerdict | None = None
    rhythm: Rhythm | None = None  # the one label of the whole record
    healthy: bool = False
    raised: dict[str, int] | None = None  # how often, by alarm
    interval_errors_ms: dict[str, float | None] = field(default_factory=dict)

    @property
    def record(self) -> str:
        return f"{self.db}/{self.name}"


def find_records(targets: Sequence[str], folder: Path, folds: Collection[int] = ()) -> list[Path]:
    """Each target is a database or DB/RECORD in `folder`, or the path of a folder or record. None: all.

    Given `folds`, only their patients are kept.
    """
    targets = targets or [db for db in DATABASES if (folder / db).is_dir()]
    if not targets:
        raise BedsideError(
            f"no databases in {folder}: run `bedside download`, or name their folder with --data"
        )
    paths: list[Path] = []
    for target in targets:
        places = [Path(record_base(place)) for place in (folder / target, Path(target).expanduser())]
        if record := next((place for place in places if Path(f"{place}.hea").is_file()), None):
            paths.append(record.parent.resolve() / record.name)
        elif home := next((place.resolve() for place in places if place.is_dir()), None):
            listed = [home / name for name in list_records(home.parent, home.name)]
            labelled = [path for path in listed if _has_labels(path)]
            if not labelled:
                raise BedsideError(
                    f"no record in {home} has an .atr file: scoring needs reference annotations"
                )
            paths += labelled
        else:
            raise BedsideError(
                f"{target} is no database or record, here or in {folder}: "
                "give one such as mitdb or mitdb/208, or run `bedside download`"
            )
    if kept := [path for path in dict.fromkeys(paths) if not folds or fold_of(record_name(path)) in folds]:
        return kept
    raise BedsideError("none of these patients is in that fold: choose another --fold, or leave it out")


def _has_labels(path: Path) -> bool:
    return (
        has_reference(path)
        or bool(icu_alarm(path) or whole_rhythm(path))
        or is_healthy(path)
        or record_name(path).startswith(f"{HOLTERS}/")  # for the rate of its alarms
        or has_wave_labels(path)
    )


def evaluate_records(
    paths: Sequence[Path], options: Options, *, jobs: int | None = None, cluster: str | None = None
) -> list[RecordScore]:
    """A record that cannot be scored comes back with its `error`, and does not stop the others."""
    if options.annotator:
        paths = [
            p for p in paths if has_reference((options.annotations or p.parent) / p.name, options.annotator)
        ]
        if not paths:
            raise BedsideError(
                f"no record has a .{options.annotator} file: name their folder with --annotations"
            )
    else:
        from monitor.lab.folds import load_folds

        load_folds(options.models)  # a bad folder is one error, not one a record
    return map_records(
        partial(score_record, options=options), paths, jobs=jobs, cluster=cluster, progress="Scoring"
    )


def score_record(path: Path, options: Options) -> RecordScore:
    blank = partial(RecordScore, record_name(path).partition("/")[0], path.name, str(path))
    try:
        score = blank()
        if options.annotator:
            reference = read_reference(path)
            score.hours = reference.duration_s / 3600
            _score_beats(
                score, reference, read_reference(path, options.annotator, folder=options.annotations)
            )
        else:
            _score_engine(score, path, options)
    except (BedsideError, OSError) as error:
        return blank(error=str(error))
    return score


def _score_engine(score: RecordScore, path: Path, options: Options) -> None:
    from monitor.lab.evaluate.made_block import SOURCES, made_block_tallies
    from monitor.lab.folds import models_for
    from monitor.playback import play
    from replay.inputs import open_source

    icu = icu_alarm(path)
    # Reading the annotations of a record that has no labels at all is what reports the fault.
    reference = read_reference(path) if not icu and (has_reference(path) or not _has_labels(path)) else None
    score.rhythm, score.healthy = whole_rhythm(path), is_healthy(path)
    fold = models_for(patient_of(score.record), options.models)
    score.fold, score.seen = fold.name, patient_of(score.record) in fold.patients
    until_s = matching.ICU_SPAN.end if icu else None
    events, duration_s = play(
        open_source(str(path)), leads=options.leads, models=fold.models, until_s=until_s
    )
    score.hours = duration_s / 3600
    alarms = matching.raised_alarms(events, duration_s)
    if icu:  # the record ends in an alarm, so it gives no rate
        score.icu = matching.icu_verdict(icu, alarms)
        return
    score.raised = dict(Counter(alarm.name for alarm in alarms))
    if reference:
        score_events(score, reference, events)
    if score.rhythm:
        _score_whole_rhythm(score, events, duration_s)
    if score.db not in NO_BEAT_CLASSES:
        score.tallies |= conduction_tallies(path, events, reference)
    score.interval_errors_ms = interval_errors_ms(path, events)
    score.tallies |= p_wave_tallies(path, events)
    if score.db in SOURCES:
        score.tallies |= made_block_tallies(path, fold.models, options.leads)


def _score_whole_rhythm(score: RecordScore, events: Sequence[Event], duration_s: float) -> None:
    if duration_s <= LONGEST_STRIP_S:
        last = HAND_HELD_VITALS if score.db == HAND_HELD else 1
        score.tallies["af_strips"] = matching.by_record(
            score.rhythm == "AF", matching.ends_in_af(events, last)
        )
        if score.db != HAND_HELD:
            score.tallies |= diagnosis_tallies(Path(score.path), events)
    else:
        alarms = matching.raised_alarms(events, duration_s)
        truth = [Span(0.0, duration_s)] if score.rhythm == "AF" else []
        score.tallies["af"] = matching.by_duration(truth, matching.alarm_spans(alarms, "AF"))


def score_events(score: RecordScore, reference: Reference, events: Sequence[Event]) -> None:
    """Fills in all that the reference's labels allow."""
    alarms = matching.raised_alarms(events, reference.duration_s)
    score.episodes = matching.lethal_episodes(reference, alarms)
    score.windows = matching.lethal_windows(reference, events)
    if score.db in NO_BEAT_CLASSES:
        return
    score.false_alarms = matching.false_alarms(reference, alarms)
    if len(reference.times):
        _score_beats(score, reference, ec57.as_annotations(events, reference))
        score.tallies |= condition_tallies(reference, alarms)
    unknown = score.db not in DATABASES
    if score.db in AF_LABELLED or (unknown and reference.rhythms):
        score.tallies["af"] = matching.by_duration(
            reference.spans("AFIB"), matching.alarm_spans(alarms, "AF")
        )
        for name, notes in (("ATRIAL_FLUTTER", ["AFL"]), ("AV_BLOCK", ["BII", "BIII"])):
            spans = matching.alarm_spans(alarms, name)
            score.tallies[f"{name.lower()}_s"] = matching.by_duration(reference.spans(*notes), spans)
    if score.db in ST_LABELLED or reference.st:
        score.tallies["st"] = matching.by_overlap(
            reference.st, matching.alarm_spans(alarms, "ST_HIGH", "ST_LOW")
        )
    if score.db in BIGEMINY_LABELLED or (unknown and reference.rhythms):
        truth = reference.spans("B")
        score.tallies["bigeminy"] = matching.by_overlap(truth, matching.alarm_spans(alarms, "BIGEMINY"))
        score.tallies["bigeminy_windows"] = matching.by_overlap(
            truth, matching.window_spans(events, "BIGEMINY")
        )


def _score_beats(score: RecordScore, reference: Reference, test: Reference) -> None:
    pairs = ec57.pair_beats(reference, test)
    if not pairs:
        return
    score.confusion = ec57.confusion(pairs)
    score.tallies |= ec57.beat_tallies(score.confusion) | ec57.run_tallies(reference, test)
    strips: dict[float, list[ec57.Pair]] = {}
    for pair in pairs:
        strips.setdefault(pair.t // STRIP_S, []).append(pair)
    worst = max(strips.values(), key=ec57.count_errors)
    score.worst = worst if ec57.count_errors(worst) else []
