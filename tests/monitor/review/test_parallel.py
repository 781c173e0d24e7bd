import os
import signal
import threading
import time

import pytest

from dsp.base import BedsideError
from monitor import Settings
from monitor.cli.simulate import simulate
from monitor.lab.evaluate.scores import Options, evaluate_records
from monitor.review.analyze import Job, analyze_all
from monitor.review.parallel import map_records
from replay.simulator import SCENARIOS


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_keep_their_order(jobs):
    assert map_records(abs, [-3, 2, -1], jobs=jobs) == [3, 2, 1]


def test_no_jobs_is_refused():
    with pytest.raises(BedsideError, match="--jobs"):
        map_records(abs, [1], jobs=0)


@pytest.fixture
def annotated_scenarios(tmp_path):
    for name in ("vt", "vf"):
        simulate(name, tmp_path)
    return [tmp_path / "sim-vt", tmp_path / "sim-vf"]


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(tmp_path, annotated_scenarios):
    distributed = pytest.importorskip("distributed")
    specs = [f"sim:{name}" for name in SCENARIOS]
    records = annotated_scenarios

    def analyze(folder, cluster):
        assert not any(
            done.error for done in analyze_all(Job(folder, {}, Settings(), None, 1), specs, 1, cluster)
        )
        return {path.name: path.read_bytes() for path in folder.glob("sim-*")}

    def kill_at_work(worker):
        while not list((tmp_path / "cluster").glob("*.mon")):
            time.sleep(0.01)
        killed_after.append(len(list((tmp_path / "cluster").glob("*.mon"))))
        os.kill(worker.pid, signal.SIGKILL)

    expected, killed_after = analyze(tmp_path / "local", None), []
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        threading.Thread(target=kill_at_work, args=[cluster.workers[0]], daemon=True).start()
        assert analyze(tmp_path / "cluster", cluster.scheduler_address) == expected
        scores = evaluate_records(records, Options(), cluster=cluster.scheduler_address)
    assert killed_after[0] < len(specs)
    assert scores == evaluate_records(records, Options(), jobs=1)
