import pytest
import wfdb

from dsp.base import BedsideError
from monitor.lab.databases import list_records, patient_of, record_name
from monitor.lab.evaluate.gross import Evaluation, gross
from monitor.lab.evaluate.scores import Options, evaluate_records, find_records, score_record
from monitor.lab.evaluate.tables import tables
from monitor.lab.train import training_records
from replay.simulator import Segment, simulate

RECORDS = {  # by number: the patient, their fold, the codes and the rhythm
    1: (7, 1, "{'NORM': 100.0, 'SR': 0.0}", Segment("N", 10)),
    2: (7, 1, "{'NORM': 100.0, 'SR': 0.0}", Segment("N", 10)),
    3: (8, 8, "{'2AVB': 100.0}", Segment("BII", 10, 80, "NNx")),
    4: (9, 10, "{'AFLT': 0.0}", Segment("AFL", 10, 75)),
}


@pytest.fixture
def data(tmp_path):
    """Laid out as on PhysioNet."""
    home, rows = tmp_path / "ptb-xl" / "1.0.3", ["ecg_id,patient_id,scp_codes,extra_beats,strat_fold"]
    for number, (patient, fold, codes, segment) in RECORDS.items():
        rows.append(f'{number},{patient}.0,"{codes}",,{fold}')
        for fs, suffix in ((100, "lr"), (500, "hr")):
            folder, made = home / f"records{fs}" / "00000", simulate([segment], fs=fs)
            folder.mkdir(parents=True, exist_ok=True)
            name = f"{number:05}_{suffix}"
            wfdb.wrsamp(name, fs, ["mV"] * 2, list(made.leads), made.signal, fmt=["16"] * 2, write_dir=folder)
    (home / "ptbxl_database.csv").write_text("\n".join(rows))
    return tmp_path


def test_each_patient_counts_once_and_the_last_folds_never_train(data):
    names = [record_name(data / "ptb-xl" / name) for name in list_records(data, "ptb-xl")]
    assert names == ["ptb-xl/00001_lr", "ptb-xl/00003_lr", "ptb-xl/00004_lr"]
    assert list(map(record_name, training_records(data, ["ptb-xl"]))) == names[:1]


def test_the_diagnoses_are_scored_and_the_last_folds_are_reported_apart(data):
    evaluation = Evaluation(Options(), evaluate_records(find_records([], data), Options(), jobs=1), [])
    every, held_out = evaluation.sets["ptb-xl"], evaluation.sets["ptb-xl held out"]
    assert (len(every), len(held_out)) == (3, 2)
    assert [gross(every, name).sensitivity for name in ("block_named", "flutter_named", "block_wrongly")] == [
        100,
        100,
        0,
    ]
    assert any("diagnoses" in table.title for table in tables(evaluation))


@pytest.mark.parametrize(
    ("content", "message"), [(None, "has no ptbxl_database.csv"), ("a,b\n1,2", "damaged")]
)
def test_a_missing_or_damaged_table_is_named(data, content, message):
    table = data / "ptb-xl" / "1.0.3" / "ptbxl_database.csv"
    table.write_text(content) if content else table.unlink()
    with pytest.raises(BedsideError, match=message):
        list_records(data, "ptb-xl")


def test_a_holter_persons_records_are_one_patient():
    assert {patient_of(f"afpdb/{name}") for name in ("p03", "p04", "p04c")} == {"afpdb/p03"}


def test_real_second_degree_block_is_found_and_leaves_no_premature_beats(physionet):
    score = score_record(physionet / "mitdb" / "231", Options())
    block = score.tallies["av_block_s"]
    assert min(block.sensitivity, block.predictivity) >= 85 and score.tallies["s"].reported <= 15
