"""Deleting a store's old flow runs from Prefect's database. Prefect's own vacuum would take other flows' too."""

import sqlite3
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import ArtifactFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_SERVER_DATABASE_CONNECTION_URL

from orbitlake.config import Config
from orbitlake.sources.scan import locate

from ..ingest import ingest
from ..upkeep import upkeep
from .deployments import store_tag
from .server import OwnServer, sqlite_uri

_FLOWS = FlowFilter.model_validate({"name": {"any_": [ingest.name, upkeep.name]}})
_ABANDONED = timedelta(days=30)
"""A run that has not ended is kept at least this long. By then it must have been killed."""


def clear_old_runs(config: Config, own: OwnServer | None, seconds: float) -> None:
    """Delete the store's runs that are older than `keep_runs`, from the oldest, for at most about `seconds`."""
    now, deadline, root = datetime.now(UTC), time.monotonic() + seconds, locate(config.store)
    if not config.keep_runs or config.keep_runs > now - datetime.fromtimestamp(0, UTC):
        return
    cutoff = now - config.keep_runs

    def is_due(run: FlowRun) -> bool:
        # Earlier releases did not tag the runs of `ingest`. A work pool's run, or a subflow, has no tag either.
        store = None if run.deployment_id or run.parent_task_run_id else run.parameters.get("store")
        if not (run.state and (run.tags or (isinstance(store, str) and _is_at(store, root)))):
            return False
        return run.state.timestamp < (cutoff if run.state.is_final() else min(cutoff, now - _ABANDONED))

    order = FlowRunSort.EXPECTED_START_TIME_ASC
    with get_client(sync_client=True) as client:
        for tags in ({"all_": [store_tag(config.store)]}, {"is_null_": True}):
            old, kept = FlowRunFilter.model_validate({"tags": tags, "expected_start_time": {"before_": cutoff}}), 0
            while runs := client.read_flow_runs(flow_filter=_FLOWS, flow_run_filter=old, sort=order, offset=kept):
                for run in runs:
                    if is_due(run):
                        if own:
                            _delete_events_and_logs(run.id)
                        _delete(client, run)
                    else:
                        kept += 1
                    if time.monotonic() > deadline:
                        return


def _is_at(store: str, root: str) -> bool:
    return store == root or (store.startswith("/") and locate(store) == root)


def _is_shared(client: SyncPrefectClient, run: FlowRun, key: str) -> bool:
    """Tell whether another run has this list of sources. One that was queued by hand lacks the list's tag."""
    others = {"id": {"not_any_": [run.id]}}
    if client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(others | {"tags": {"all_": [key]}}), limit=1):
        return True
    states = {"type": {"any_": ["SCHEDULED", "PENDING", "RUNNING", "PAUSED"]}}
    unfinished, seen = FlowRunFilter.model_validate(others | {"state": states}), 0
    while runs := client.read_flow_runs(flow_filter=_FLOWS, flow_run_filter=unfinished, offset=seen):
        if any(each.parameters.get("sources_artifact") == key for each in runs):
            return True
        seen += len(runs)
    return False


def _delete(client: SyncPrefectClient, run: FlowRun) -> None:
    """Delete a run last, so that what belongs to it can still be found after an interruption."""
    wanted: list[dict[str, object]] = [{"flow_run_id": {"any_": [run.id]}}]
    key = str(run.parameters.get("sources_artifact"))
    if key.startswith("orbitlake-sources-") and not _is_shared(client, run, key):
        wanted.append({"key": {"any_": [key]}})
    with suppress(ObjectNotFound):
        for criteria in wanted:
            for artifact in client.read_artifacts(artifact_filter=ArtifactFilter.model_validate(criteria)):
                client.delete_artifact(artifact.id)
        client.delete_flow_run(run.id)


def _delete_events_and_logs(run: UUID) -> None:
    """Prefect's API deletes no events, and leaves logs to a background task that a brief server may not reach."""
    of_run = "SELECT event_id FROM event_resources WHERE resource_id = 'prefect.flow-run.' || ?"
    if uri := sqlite_uri(PREFECT_SERVER_DATABASE_CONNECTION_URL.value()):
        with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as database, database:
            database.execute("PRAGMA synchronous = NORMAL")
            database.execute(f"DELETE FROM events WHERE id IN ({of_run})", [str(run)])
            database.execute(f"DELETE FROM event_resources WHERE event_id IN ({of_run})", [str(run)])
            database.execute("DELETE FROM log WHERE flow_run_id = ?", [str(run)])
