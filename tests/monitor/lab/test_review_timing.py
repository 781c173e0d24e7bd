from monitor.lab.bench.review_timing import measure_review


def test_every_measure_of_the_review_is_taken(qapp, monkeypatch):
    monkeypatch.setattr("monitor.lab.bench.review_timing.JUMPS", 2)
    monkeypatch.setattr("monitor.lab.bench.review_timing.EDITS", 1)
    table = measure_review("demo:208", 1)
    assert [result.split()[-1] for _, result in table.rows] == ["s", "ms", "ms", "ms", "ms", "MB"]
