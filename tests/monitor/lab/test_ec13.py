import numpy as np
import pytest

from monitor import Engine, Vitals
from monitor.lab.evaluate.ec13 import bench_tests


@pytest.mark.parametrize("test", bench_tests(), ids=lambda test: test.name)
def test_bench(test):
    outcome = test.run()
    assert outcome.passed, f"{outcome.requirement}, but measured {outcome.measured}"


@pytest.mark.parametrize(("name", "bpm"), [("aami3a", 80), ("aami3b", 60)])
def test_rate_in_bigeminy_counts_every_beat(beside_physionet, name, bpm):
    events = Engine(720, ["II"]).push(np.loadtxt(beside_physionet("formats") / "text" / f"{name}.csv"))
    rates = [event.hr for event in events if isinstance(event, Vitals) and event.at >= 20]
    assert np.median(rates) == pytest.approx(bpm, abs=1)
