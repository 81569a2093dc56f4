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

_ABANDONED = timedelta(days=30)
"""A run that has not ended is kept at least this long. By then it must have been killed."""


def clear_old_runs(config: Config, own: OwnServer | None, seconds: float) -> None:
    """Delete the store's runs that are older than `keep_runs`, from the oldest, for at most about `seconds`."""
    now, deadline, root = datetime.now(UTC), time.monotonic() + seconds, locate(config.store)
    if not config.keep_runs or config.keep_runs > now - datetime.fromtimestamp(0, UTC):
        return
    cutoff = now - config.keep_runs

    def is_due(run: FlowRun) -> bool:
        # Earlier releases did not tag the runs of `ingest`.
        ours = run.tags or (isinstance(store := run.parameters.get("store"), str) and _is_at(store, root))
        if not (ours and run.state):
            return False
        return run.state.timestamp < (cutoff if run.state.is_final() else min(cutoff, now - _ABANDONED))

    flows = FlowFilter.model_validate({"name": {"any_": [ingest.name, upkeep.name]}})
    tags = {"operator": "or_", "all_": [store_tag(config.store)], "is_null_": True}
    old = FlowRunFilter.model_validate({"tags": tags, "expected_start_time": {"before_": cutoff}})
    order, kept = FlowRunSort.EXPECTED_START_TIME_ASC, 0
    with get_client(sync_client=True) as client:
        while runs := client.read_flow_runs(flow_filter=flows, flow_run_filter=old, sort=order, offset=kept):
            for run in runs:
                if not is_due(run):
                    kept += 1
                    continue
                if own:
                    _delete_events_and_logs(run.id)
                _delete(client, run)
                if time.monotonic() > deadline:
                    return


def _is_at(store: str, root: str) -> bool:
    return store == root or (store.startswith("/") and locate(store) == root)


def _delete(client: SyncPrefectClient, run: FlowRun) -> None:
    """Delete a run last, so that what belongs to it can still be found after an interruption."""
    wanted: list[dict[str, object]] = [{"flow_run_id": {"any_": [run.id]}}]
    # A list of sources is shared by the runs that have its key as a tag.
    if str(key := run.parameters.get("sources_artifact")).startswith("orbitlake-sources-"):
        sharing = FlowRunFilter.model_validate({"tags": {"all_": [key]}, "id": {"not_any_": [run.id]}})
        wanted += [] if client.read_flow_runs(flow_run_filter=sharing, limit=1) else [{"key": {"any_": [key]}}]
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
