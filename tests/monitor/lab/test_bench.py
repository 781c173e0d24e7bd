from monitor.lab.bench.speed import measure


def test_bench_compares_with_xqrs_and_the_soak_keeps_time():
    replay, live, stages, soak, window, start_up, window_soak = measure("sim:sinus", 1, window_s=0.3)
    assert [row[0] for row in replay.rows[:3]] == ["Bedside", "Bedside, with files", "XQRS"]
    assert 0 < float(dict(live.rows)["R peak to label, median"].split()[0]) < 2
    assert "dsp.detect" in dict(stages.rows)
    assert soak.rows[0][-1] == window_soak.rows[0][-1] == "3600.000"
    assert [row[0] for row in window.rows] == ["Sweep", "Scroll", "Sweep at 100×"]
    assert float(start_up.rows[0][1].split()[0]) > 0
