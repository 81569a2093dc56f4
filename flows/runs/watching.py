"""Seeing that a flow run's failure reaches the store's record, and that its stall reaches Prefect."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect import Flow, State
from prefect.client.orchestration import get_client
from prefect.client.schemas import FlowRun
from prefect.runtime import deployment, flow_run
from prefect.states import Failed

from orbitlake.store.attempts import Attempt, attempting


def _fail_flow_run(cause: str) -> None:
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(flow_run.id, Failed(message=cause), force=True)


def note_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Record a run whose process died before the flow began, as after a broken upgrade. The runner calls this."""
    if not flow_run.start_time:
        command = "compact" if flow.name.endswith("upkeep") else "ingest"
        Attempt(command, flow_run.parameters.get("store")).note(f"failed: its process did not start: {state.message}")


@contextmanager
def watched(command: str, store: str | None) -> Iterator[Attempt]:
    """Wrap the whole of a flow's work. `store` is where a failure is recorded if the settings cannot be read."""
    with attempting(command, store) as attempt:
        attempt.on_stall = _fail_flow_run
        if deployment.id and command == "ingest":
            attempt.subjects[f"schedule {deployment.name.rpartition('@')[0] or deployment.name}"] = "named"
            attempt.subjects["serve"] = ""  # so a second one that failed to start is no lasting problem
        yield attempt
