"""A store's deployments: one for each schedule and one for upkeep, with no backlog."""

import asyncio
import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.types.entrypoint import EntrypointType

from orbitlake.config import Config, Schedule, load_config
from orbitlake.sources.scan import locate
from orbitlake.store.disk import BusyError
from orbitlake.version import __version__

from ..ingest import ingest
from ..upkeep import upkeep
from .timetable import timetable


def store_label(store: str) -> str:
    """Name a store by its folder and a hash, since several stores called "lake" may share a server."""
    root = locate(store)
    name = re.sub(r"[^\w.-]", "_", root.rpartition("/")[2])[:40]
    return f"{name}-{hashlib.sha256(os.fsencode(root)).hexdigest()[:6]}"


def store_tag(store: str) -> str:
    return f"orbitlake:{store_label(store)}"


async def _deployments(client: PrefectClient, store: str) -> list[DeploymentResponse]:
    tagged = DeploymentFilter.model_validate({"tags": {"all_": [store_tag(store)]}})
    return await client.read_deployments(deployment_filter=tagged)


async def require_unserved(client: PrefectClient, store: str, seconds: float) -> None:
    """Refuse if a `serve` on any machine is asking this server for the store's runs. One that was killed is not."""
    polled = {each.id: each.last_polled for each in await _deployments(client, store) if not each.paused}
    for _ in range(int(seconds) if any(polled.values()) else 0):
        await asyncio.sleep(1)
        if any(each.last_polled != polled.get(each.id, each.last_polled) for each in await _deployments(client, store)):
            raise BusyError(f"another `orbitlake serve` is serving {store} on this Prefect server. Stop it first.")


async def deploy(runner: Runner, config: Config) -> dict[UUID, str]:
    """Deploy all the schedules, or none if one cannot be run. Return each deployment's full name and timing."""
    label = store_label(config.store)
    where = {"store": locate(config.store), "config": config.file and str(config.file)}
    runner_options: dict[str, Any] = {"workers": config.workers, "dask": config.dask or "off"}
    # Each run reads the configured layouts afresh, so only those of the command line are parameters.
    configured = set(map(os.path.abspath, load_config(config.file).layouts))
    if added := [each for each in config.layouts if os.path.abspath(each) not in configured]:
        runner_options["layouts"] = added
    wanted: list[tuple[Flow[..., Any], str, Schedule, dict[str, Any]]] = [
        (
            ingest,
            name,
            schedule,
            where
            | runner_options
            | {"sources": list(schedule.sources), "refresh": schedule.refresh}
            | ({"publish": dict(schedule.publish)} if schedule.publish else {}),
        )
        for name, schedule in config.schedules.items()
    ]
    if config.upkeep:
        wanted.append((upkeep, "upkeep", config.upkeep, where))
    served = {}
    timings = [await timetable(name, schedule) for _, name, schedule, _ in wanted]
    for (flow, name, _, parameters), (timing, text) in zip(wanted, timings, strict=True):
        deployment = await runner.aadd_flow(
            flow,
            f"{name}@{label}",
            schedule=timing,
            parameters=parameters,
            tags=[store_tag(config.store)],
            version=__version__,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        served[deployment] = f"{flow.name}/{name}@{label}: {text}"
    return served


async def pause_others(client: PrefectClient, store: str, served: Iterable[UUID]) -> None:
    """Pause the schedules that have left the configuration, which would otherwise gather late runs for ever."""
    others = {each.id for each in await _deployments(client, store)} - set(served)
    for deployment in others:
        await client.pause_deployment(deployment)


async def drop_backlog(client: PrefectClient, served: Iterable[UUID]) -> None:
    """Delete the overdue runs but the oldest, which does the work of all, and which the runner may be starting.

    Runs that a person asked for are not tagged auto-scheduled, and always stay.
    """
    for deployment in served:
        overdue = FlowRunFilter.model_validate(
            {
                "deployment_id": {"any_": [deployment]},
                "state": {"type": {"any_": ["SCHEDULED"]}},
                "tags": {"all_": ["auto-scheduled"]},
                "expected_start_time": {"before_": datetime.now(UTC)},
            }
        )
        order = FlowRunSort.EXPECTED_START_TIME_ASC
        while runs := await client.read_flow_runs(flow_run_filter=overdue, sort=order, offset=1):
            for run in runs:
                with suppress(ObjectNotFound):
                    await client.delete_flow_run(run.id)
