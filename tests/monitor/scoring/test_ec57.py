import numpy as np

from monitor.lab.evaluate.gross import gross
from monitor.lab.evaluate.scores import Options, evaluate_records, find_records
from monitor.scoring import ec57
from monitor.scoring.tally import Tally
from replay.annotations import Reference, Span


def beats(symbols, shift_s=0.0, **spans):
    """One a second from 301 s; a space leaves one out."""
    kept = [(301 + i + shift_s, symbol) for i, symbol in enumerate(symbols) if symbol != " "]
    return Reference(360, 400, np.array([t for t, _ in kept]), np.array([s for _, s in kept], "U1"), **spans)


def tallies(reference, test):
    return ec57.beat_tallies(ec57.confusion(ec57.pair_beats(reference, test))) | ec57.run_tallies(
        reference, test
    )


def test_beats_match_within_150_ms_and_no_further():
    assert tallies(beats("NNN"), beats("NNN", 0.15))["qrs"] == Tally(3, 3, 3, 3)
    assert tallies(beats("NNN"), beats("NNN", 0.155))["qrs"] == Tally(0, 3, 0, 3)
    assert tallies(beats("NNN"), beats(""))["qrs"] == Tally(0, 3, 0, 0)


def test_fusion_and_paced_beats_called_v_cost_nothing():
    assert tallies(beats("VF/NV"), beats("VVVVN"))["v"] == Tally(1, 2, 1, 2)


def test_learning_period_and_vf_are_not_scored():
    assert ec57.pair_beats(beats("NNN", -100), beats("V", -100)) == []
    in_vf = beats("N  N", rhythms=(Span(301.5, 303.5, "VF"),))
    assert tallies(in_vf, beats("NVVN"))["qrs"] == Tally(2, 2, 2, 2)


def test_a_broken_run_is_missed_but_its_parts_are_right():
    found = tallies(beats("NVVVVVVN"), beats("NVVNVVVN"))
    assert found["long_runs"] == Tally(0, 1, 0, 0)
    assert found["couplets"] == found["short_runs"] == Tally(0, 0, 1, 1)


def test_agrees_with_bxb_and_rxr(physionet, beside_physionet):
    oracle = beside_physionet("oracle")
    scores = evaluate_records(
        find_records(["mitdb"], physionet), Options(annotator="osea", annotations=oracle), jobs=1
    )
    bxb, rxr = (
        {words[0]: words[1:] for line in (oracle / name).read_text().splitlines() if (words := line.split())}
        for name in ("bxb.txt", "rxr.txt")
    )
    assert len(scores) == 44
    for name, members in [("Gross", scores), *((score.name, [score]) for score in scores)]:
        ours = [
            share
            for k in ("qrs", "v", "s")
            for share in (gross(members, k).sensitivity, gross(members, k).predictivity)
        ]
        theirs = bxb[name][:6] if name == "Gross" else bxb[name][-7:-1]
        assert ["-" if share is None else f"{share:.2f}" for share in ours] == theirs, name
        runs = [gross(members, kind) for kind in ec57.RUN_LENGTHS]
        counts = [n for t in runs for n in (t.found, t.reference - t.found, t.right, t.reported - t.right)]
        assert counts == list(map(int, rxr["Sum" if name == "Gross" else name][:12])), name
