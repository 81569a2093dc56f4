"""The upkeep flow."""

from prefect import State, flow
from prefect.runtime import deployment

from orbitlake.api.upkeep import compact
from orbitlake.config import load_config
from orbitlake.ingestion.watchdog import ending_if_stalled

from .runs.outcome import FlowOutcome
from .runs.parameters import Place
from .runs.watching import note_crash, watched


# The return type must stay quoted, for the reason given at the ingestion flow.
@flow(name="orbitlake-upkeep", persist_result=False, on_crashed=[note_crash])
def upkeep(store: Place | None = None, config: str | None = None) -> "State[None]":
    """Merge each partition's small files.

    Args:
        store: Default: the configuration's.
        config: The path of orbitlake.toml on the machine that runs the flow.
    """
    outcome, summary = FlowOutcome(), ""
    with outcome.catching(), watched("compact", store) as attempt:
        settings = load_config(config, store=store)
        attempt.store = settings.store
        with ending_if_stalled(attempt, settings.max_stall.total_seconds() if deployment.id else 0):
            summary = str(compact(settings.store, waiting=outcome.observer.notice))
    return outcome.state(summary)
