"""A run on this machine, without Prefect: a thread for each batch, and processes for the work that is Python's."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date

from ..sources.scan import PathLike, Source
from .opening import open_run
from .report import Report
from .request import IngestRequest
from .run import Decoded, Observer, Run
from .worker import Workers, stage


def default_workers() -> int:
    """Count the cores, up to eight. Beyond that the GIL is the limit, and Dask's processes do better."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def ingest(
    paths: PathLike | Source | Iterable[PathLike | Source] = (),
    store: PathLike = "lake",
    *,
    workers: int | None = None,
    layouts: Iterable[PathLike] = (),
    missions: Iterable[str] = (),
    start: date | str | None = None,
    end: date | str | None = None,
    observer: Observer | None = None,
    refresh: bool = False,
    replace: bool = False,
    scheduled: bool = False,
    configured: bool = False,
    new_store: bool = False,
) -> Report:
    """Put the products in these files, directories or URLs into a store.

    A bad product is refused in the report, and raises nothing. `missions`, `start` and `end` (UTC dates, both
    included) narrow a backfill. `refresh` also decodes the stale products again, from wherever they were read, so it
    needs no paths. With `replace`, these files take the place of stored content even if they are older or only a part
    of it. A `scheduled` run, like a refresh, leaves removed products out. With `configured`, a store that has existed
    and is gone is taken to be unmounted, and is made anew only with `new_store`.
    """
    request = IngestRequest.of(
        paths,
        store,
        workers=workers,
        layouts=layouts,
        missions=missions,
        start=start,
        end=end,
        refresh=refresh,
        replace=replace,
        scheduled=scheduled,
        configured=configured,
        new_store=new_store,
    )
    return run_directly(request, observer or Observer())


def run_directly(request: IngestRequest, observer: Observer) -> Report:
    with open_run(request, observer) as run:
        run.execute(Run.scan, _on_threads, Run.commit, Run.register)
    return run.report


@contextmanager
def _on_threads(run: Run) -> Iterator[Iterator[Decoded]]:
    """Decode the run's batches, and give the results in order. Leaving stops the workers."""
    workers = Workers(run.request.workers or default_workers(), run.batches)
    pool = ThreadPoolExecutor(workers.workers)
    try:
        yield pool.map(lambda batch: [(batch, stage(batch, workers))], run.batches)
    finally:
        workers.close()
        pool.shutdown(cancel_futures=True)
