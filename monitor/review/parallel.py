"""Runs one function over many records: on this machine's cores, or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from dsp.base import BedsideError

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_TIMEOUT_S = 5


def map_records(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: str | None = None,
) -> list[Result]:
    """`function` of each item, in order.

    `jobs` processes do the work (None: one a core), unless `cluster` gives the address of a Dask
    scheduler. `progress` titles a bar, which is drawn only on a terminal.
    """
    if jobs is not None and jobs != -1 and jobs < 1:
        raise BedsideError(f"--jobs is {jobs}: give 1 or more, or leave it out to use every core")
    work = list(items)
    results = _on_cluster(function, work, cluster) if cluster else _on_cores(function, work, jobs)
    if progress and sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import track

        return list(track(results, escape(progress), len(work), console=Console(stderr=True), transient=True))
    return list(results)


def _on_cores(function: Callable[[Item], Result], work: list[Item], jobs: int | None) -> Iterator[Result]:
    if jobs == 1 or len(work) <= 1:  # spares the import, and the start of other processes
        yield from map(function, work)
        return
    from joblib import Parallel, delayed, effective_n_jobs

    processes = max(1, min(effective_n_jobs(jobs or -1), len(work)))
    yield from Parallel(n_jobs=processes, return_as="generator")(delayed(function)(item) for item in work)


def _on_cluster(function: Callable[[Item], Result], work: list[Item], address: str) -> Iterator[Result]:
    try:
        from distributed import Client
    except ImportError as error:
        raise BedsideError("--cluster needs Dask: pip install 'dask[distributed]'") from error
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BedsideError(
            f"no Dask scheduler answers at {address}: start `dask scheduler` and give its tcp://HOST:PORT"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_TIMEOUT_S)
        except TimeoutError as error:
            raise BedsideError(f"the cluster has no workers: start `dask worker {address}`") from error
        for future in [client.submit(function, item, pure=False) for item in work]:
            yield future.result()
