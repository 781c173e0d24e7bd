"""The shipped causal forms beside the default model, in the engine, on patients that they never saw."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from models import methods
from models.catalog import load_models
from models.methods.window.six_domain import ARRHYTHMIAS
from models.runtime.store import SHIPPED, load_weights
from monitor.events import Window
from monitor.lab.databases import DS2, patient_of
from monitor.lab.folds import models_for
from monitor.lab.reproduce import records
from monitor.lab.reproduce.in_engine import is_held_out, ventricular_records
from monitor.lab.reproduce.study import Study
from monitor.lab.table import Table
from monitor.playback import play
from monitor.review.parallel import map_records
from monitor.scoring import ec57
from replay.inputs import open_source

SETTLING_S = 30.0  # for the default model to learn the patient's normal beat


def _play(record: str, study: Study, role: methods.Role, names: list[str]) -> tuple[bool, list[Any]]:
    """Whether the default models saw this patient, and each model's pairs of true and reported labels."""
    reference, fold = records.reference_of(study.data, record), models_for(patient_of(record), study.models)
    onset_s = reference.episodes[0].start if is_held_out(record) and reference.episodes else 0.0
    until_s = min(reference.duration_s, onset_s + 60 * study.minutes)
    results: list[Any] = []
    for name in names:
        chosen: dict[str, Any] = {role: name}
        models = replace(fold.models, **{role: getattr(load_models(**chosen), role)})
        events, _ = play(open_source(str(study.data / record)), models=models, until_s=until_s)
        if role == "beat":
            pairs = ec57.pair_beats(reference, ec57.as_annotations(events, reference), SETTLING_S)
            results.append([pair for pair in pairs if pair.t < until_s - records.WINDOW_S])
        else:
            windows = [event for event in events if isinstance(event, Window)]
            truth = records.window_truth(
                reference, np.array([w.t for w in windows]), record.partition("/")[0]
            )
            results.append(
                [(true, window.label) for true, window in zip(truth, windows, strict=True) if true]
            )
    return patient_of(record) in fold.patients, results


def _seen_by(name: str, played: list[str]) -> int:
    patients = set(map(patient_of, load_weights(SHIPPED / f"{name}.npz").records))
    return sum(patient_of(record) in patients for record in played)


def _pair(found: int, sought: int, reported: int) -> str:
    return " / ".join(f"{100 * found / total:.1f}" if total else "-" for total in (sought, reported))


def _beat_cells(pairs: list[ec57.Pair]) -> list[str]:
    tallies = ec57.beat_tallies(ec57.confusion(pairs))
    right = np.mean([pair.truth == pair.called for pair in pairs])
    shares = [(tallies[kind].sensitivity, tallies[kind].predictivity) for kind in "vs"]
    return [
        f"{100 * right:.1f}",
        *(" / ".join("-" if x is None else f"{x:.1f}" for x in pair) for pair in shares),
    ]


def _window_cells(pairs: list[tuple[str, str]]) -> list[str]:
    truth, called = np.array(pairs).T
    hits = [(truth == label, called == label) for label in ARRHYTHMIAS]
    return [_pair((true & said).sum(), true.sum(), said.sum()) for true, said in hits]


def compare(study: Study, role: methods.Role, names: list[str]) -> Table:
    """One row for each beat or window method in `names`, and one for the default model."""
    played, where, names = [f"mitdb/{name}" for name in DS2], "DS2", [*names, "default"]
    if role == "window":
        played += filter(is_held_out, ventricular_records(study.data))
        where += f" and {len(played) - len(DS2)} ventricular records"
    work = partial(_play, study=study, role=role, names=names)
    results = map_records(work, played, jobs=study.jobs, progress="Unseen patients")
    cells, columns = (_beat_cells, ("Accuracy", "V", "S")) if role == "beat" else (_window_cells, ARRHYTHMIAS)
    rows = [
        [name, *cells([pair for _, found in results for pair in found[i]])] for i, name in enumerate(names)
    ]
    seen = [*(_seen_by(name, played) for name in names[:-1]), sum(saw for saw, _ in results)]
    rows = [[*row, f"{count} of {len(played)}"] for row, count in zip(rows, seen, strict=True)]
    title = f"Live on unseen patients: {where}, {study.minutes:g} min each. Sensitivity / predictivity, %"
    return Table(title, ("Model", *columns, "Patients trained on"), rows)
