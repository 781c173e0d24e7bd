"""The shipped causal forms, chosen by name in the engine."""

import pytest

from models import methods
from models.catalog import load_models
from models.interface import BEAT_AFTER, BEAT_BEFORE, Excerpt
from monitor import BedsideError, Engine, Settings
from monitor.lab.reproduce import records, unseen
from monitor.lab.reproduce.study import Study
from replay.inputs import open_source, read_all

CHOICES = [{f"{role}_model": name} for role in methods.ROLES for name in methods.names(role)]


def events_of(path, start_s, end_s, **choice):
    source = open_source(str(path))
    fs, samples = source.info.fs, read_all(source)
    source.close()
    engine = Engine(fs, source.info.leads, settings=Settings(**choice))
    return engine.push(samples[int(start_s * fs) : int(end_s * fs)])


@pytest.mark.parametrize("choice", CHOICES, ids=str)
def test_no_choice_disarms_the_lethal_alarms(physionet, choice):
    def lethal(**choice):
        events = events_of(physionet / "mitdb" / "207", 1520, 1570, **choice)
        return [(e.name, e.state, e.at) for e in events if e.type == "alarm" and e.name in ("VT", "VF")]

    assert lethal(**choice) == lethal() != []


@pytest.mark.parametrize("name", methods.names("beat"))
def test_engine_hands_a_method_the_beats_that_training_cuts(physionet, name):
    beats = [e for e in events_of(physionet / "mitdb" / "119", 0, 60, beat_model=name) if e.type == "beat"][
        2:
    ]
    samples, fs = records.read_signal(physionet, "mitdb/119")
    trace, model = records.as_analysed(samples[: 61 * 360], fs), load_models(beat=name).beat
    marks = [round(beat.t * 360) for beat in beats]
    expected = [model.label_beat(Excerpt(0, trace[:, r - BEAT_BEFORE : r + BEAT_AFTER])) for r in marks]
    assert [beat.label for beat in beats] == expected and {"N", "V"} <= set(expected)


# Not qrs-linear: these beats are so tall that they lie on its dividing line, and it finds 12.
@pytest.mark.parametrize("name", ["kurtogram-knn", "wavelet-ffnn", "wavelet-svm"])
def test_beat_methods_find_plain_ventricular_beats(physionet, name):
    events = events_of(physionet / "mitdb" / "119", 0, 60, beat_model=name)
    assert sum(event.type == "beat" and event.label == "V" for event in events) == pytest.approx(19, abs=3)


def test_coherence_on_one_lead_says_that_it_needs_two():
    with pytest.raises(BedsideError, match="coherence model needs two leads"):
        Engine(360, ["II"], settings=Settings(ischemia_model="coherence"))


def test_comparison_plays_each_model_and_owns_up_to_a_shared_patient(physionet, monkeypatch):
    monkeypatch.setattr(unseen, "DS2", ("100", "202"))  # 202 is the patient of 201, which trains
    table = unseen.compare(Study(physionet, range(1), 1, jobs=1), "beat", ["qrs-linear"])
    assert [(row[0], row[-1]) for row in table.rows] == [("qrs-linear", "1 of 2"), ("default", "1 of 2")]
    assert all(float(row[1]) > 80 for row in table.rows)
