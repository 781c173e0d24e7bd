import pytest

from dsp.base import BedsideError
from monitor.lab.parallel import map_records


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_keep_their_order(jobs):
    assert map_records(abs, [-3, 2, -1], jobs=jobs) == [3, 2, 1]


def test_no_jobs_is_refused():
    with pytest.raises(BedsideError, match="--jobs"):
        map_records(abs, [1], jobs=0)


def test_a_dask_cluster_on_loopback():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        assert map_records(abs, [-3, 2, -3], cluster=cluster.scheduler_address) == [3, 2, 3]
        assert cluster.workers[0].state.executed_count == 3
