"""The ingestion flow: fetch, scan, decode in parallel, commit in order, register the views."""

from datetime import date
from functools import partial
from typing import Any

from prefect import State, flow, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import deployment

from orbitlake.config.limits import Resources
from orbitlake.errors import StoreError
from orbitlake.ingestion.opening import open_run
from orbitlake.ingestion.request import IngestRequest
from orbitlake.ingestion.run import Decoded, Run

from .runs.outcome import FlowOutcome
from .runs.parameters import Place, SourceParameter, read_settings, read_sources
from .runs.quiet import hide_expected_tracebacks
from .runs.runners import BatchGroup, GroupResult, on_task_runner
from .runs.watching import note_crash, watched

RETRY_DELAYS = [1.0, 4.0, 15.0]
_UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}

hide_expected_tracebacks()  # Every process that runs a task imports this module.


def _is_transient(_task: object, _run: object, state: Any) -> bool:
    return isinstance(state.data, StoreError | OSError)


@task(name="mirror", retries=0, **_UNCACHED)
def mirror(run: Run) -> None:
    """Copy the new and changed files from the sources' servers."""
    run.mirror()


@task(name="scan", retries=0, **_UNCACHED)
def scan(run: Run) -> None:
    """List the sources, and group the new and changed files into batches."""
    run.scan()


@task(
    name="decode and write",
    retries=len(RETRY_DELAYS),
    retry_delay_seconds=RETRY_DELAYS,
    retry_condition_fn=_is_transient,
    **_UNCACHED,
)
def decode(group: BatchGroup) -> GroupResult:
    """Decode some batches into Parquet files in the store's staging folder."""
    return group.decode()


@task(name="commit", retries=0, **_UNCACHED)
def commit(run: Run, decoded: Decoded) -> None:
    """Make the staged files of some batches part of the store."""
    run.commit(decoded)


@task(name="register views", retries=0, **_UNCACHED)
def register(run: Run) -> None:
    """Bring the views in catalog.duckdb up to date."""
    run.register()


@task(name="publish", retries=0, **_UNCACHED)
def publish_view(run: Run, limits: Resources, view: str, output: str) -> None:
    """Bring a view's plain Parquet up to date."""
    run.publish(view, output, limits)


# The return type must stay quoted. Unquoted, `serve` cannot unpickle its runs on the lowest versions that we allow.
@flow(name="orbitlake-ingest", persist_result=False, on_crashed=[note_crash])
def ingest(
    sources: list[Place | SourceParameter] | None = None,
    missions: list[str] | None = None,
    start: date | None = None,
    end: date | None = None,
    store: Place | None = None,
    config: str | None = None,
    refresh: bool = False,
    replace: bool = False,
    scheduled: bool | None = None,
    new_store: bool = False,
    layouts: list[str] | None = None,
    workers: int | None = None,
    dask: Place | None = None,
    configured: bool | None = None,
    use_config: bool = True,
    sources_artifact: str | None = None,
    max_stall: float | None = None,
    publish: dict[str, Place] | None = None,
) -> "State[None]":
    """Put new products into the store.

    Args:
        sources: Names of configured sources, absolute paths, URLs, or objects with a path and its options.
            Default: all configured sources.
        missions: Only these, such as cryosat-2 or metop-b.
        start: Only products that reach this UTC date or a later one.
        end: Only products that begin by this UTC date.
        store: Default: the configuration's.
        config: The path of orbitlake.toml on the machine that runs the flow.
        refresh: Also decode the stale products again.
        replace: Let these sources replace stored content that is newer or more complete.
        scheduled: Leave removed products out. Default: true for a deployment's run.
        new_store: Make the configured store anew, although it has existed and is gone.
        layouts: Directories of your own layouts, besides the configured ones.
        workers: Products decoded at once. Default: the configuration's.
        dask: "off", "local" or a scheduler's address. Default: the configuration's.
        configured: Fail if the store has existed and is gone. Default: true for the configuration's store.
        use_config: If false, read neither a configuration file nor the ORBITLAKE_ variables.
        sources_artifact: The key of an artifact that lists more sources than fit in a run's parameters.
        max_stall: Seconds without progress after which a scheduled run is ended; 0 for never.
            Default: the configuration's.
        publish: Views or tables to publish afterwards, each with its absolute path or s3:// URL.
    """
    outcome = FlowOutcome()
    with outcome.catching(), watched("ingest", store) as attempt:
        settings = read_settings(config, use_config, store=store, layouts=layouts, workers=workers, dask=dask)
        attempt.store = settings.store
        request = IngestRequest.from_config(
            settings,
            read_sources(sources or [], sources_artifact, settings),
            missions=missions or (),
            start=start,
            end=end,
            refresh=refresh,
            replace=replace,
            scheduled=deployment.id is not None if scheduled is None else scheduled,
            configured=settings.store_is_configured if configured is None else configured,
            new_store=new_store,
            max_stall=max_stall,
        )
        with open_run(request, outcome.observer) as run:
            outcome.report = run.report
            run.execute(scan, partial(on_task_runner, decode, settings.dask), commit, register, mirror)
            for view, output in (publish or {}).items():
                publish_view(run, settings.query, view, output)
    return outcome.ingestion_state()
