"""Running the decoding tasks, on this machine's threads and processes, or on Dask."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import islice
from typing import Any

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from orbitlake.errors import UsageError
from orbitlake.ingestion.batch import Batch, BatchResult
from orbitlake.ingestion.direct import default_workers
from orbitlake.ingestion.run import Decoded, Run
from orbitlake.ingestion.worker import Workers, stage
from orbitlake.messages import option
from orbitlake.sources.waiting import StoppedError


# These two are plain classes because Prefect searches lists and dataclasses for futures, element by element.
class GroupResult:
    def __init__(self, results: list[BatchResult]) -> None:
        self._results = results

    def take(self) -> list[BatchResult]:
        """Hand the results over and forget them, since Prefect holds every task's result until the flow ends."""
        results, self._results = self._results, []
        return results


class BatchGroup:
    """The batches that one task decodes."""

    def __init__(self, batches: Sequence[Batch], workers: Workers | None = None) -> None:
        self.batches, self._workers = batches, workers

    def __reduce__(self) -> tuple[Any, ...]:
        return BatchGroup, (self.batches,)  # Dask has processes of its own, and cancels tasks to stop them.

    def decode(self) -> GroupResult:
        try:
            return GroupResult([stage(batch, self._workers) for batch in self.batches])
        except StoppedError:  # The run is ending for another reason, which it reports.
            return GroupResult([])


def require_dask(dask: str | None) -> None:
    if dask and not find_spec("prefect_dask"):
        raise UsageError(
            f'Dask is not installed. Install orbitlake with its "dask" extra, or use {option("dask", "off")}.'
        )


@contextmanager
def on_task_runner(task: Task[..., GroupResult], dask: str | None, run: Run) -> Iterator[Iterator[Decoded]]:
    """Decode the run's batches by this task, and give the results in order. Leaving stops the workers."""
    with _task_runner(dask, run) as (runner, slots):
        workers = Workers(slots, run.batches)
        # A long run puts several batches in a task, since each task run has a cost.
        size = min(max(len(run.batches) // (4 * slots), 1), 16)
        groups = (BatchGroup(run.batches[at : at + size], workers) for at in range(0, len(run.batches), size))
        futures = ((group, runner.submit(task, {"group": group})) for group in groups)
        try:
            yield _in_order(futures, max(32, 4 * slots))
        finally:
            workers.close()


@contextmanager
def _task_runner(dask: str | None, run: Run) -> Iterator[tuple[TaskRunner[Any], int]]:
    """Start a task runner, and give it with the number of tasks that it runs at once."""
    if dask:
        require_dask(dask)
        from .cluster import on_dask

        with on_dask(dask, run.request.workers, run.observer.notice) as started:
            yield started
    else:
        slots = run.request.workers or default_workers()
        with ThreadPoolTaskRunner[Any](slots) as threads:
            yield threads, slots


def _in_order(futures: Iterator[tuple[BatchGroup, PrefectFuture[GroupResult]]], ahead: int) -> Iterator[Decoded]:
    """Wait for each task in turn, with at most `ahead` of them submitted."""
    submitted = deque(islice(futures, ahead))
    while submitted:
        group, future = submitted.popleft()
        yield zip(group.batches, future.result().take(), strict=True)
        submitted.extend(islice(futures, 1))
