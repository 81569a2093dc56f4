"""Running flows from the command line. The server is started first, and the heavy imports overlap it."""

import asyncio
import fcntl
import gc
import hashlib
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from orbitlake.config import Config
from orbitlake.sources.scan import locate
from orbitlake.store.attempts import attempting
from orbitlake.store.disk import BusyError
from orbitlake.xdg import state_folder

from .server import OwnServer, ServerError, connected, starting

if TYPE_CHECKING:
    from orbitlake.ingestion.report import Report
    from orbitlake.ingestion.request import IngestRequest
    from orbitlake.ingestion.run import Observer


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Speed up Prefect's import, which makes many objects and no garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _exiting_if_server_lost() -> Iterator[None]:
    """Force the exit, at which Prefect would offer a lost server each unsent event for seconds apiece."""
    try:
        yield
    except ServerError:
        timer = threading.Timer(3, os._exit, [1])
        timer.daemon = True
        timer.start()
        raise


@contextmanager
def flow_launcher(config: Config) -> Iterator[Callable[["IngestRequest", "Observer"], "Report"]]:
    """Start a Prefect server unless one is configured, and give a function that runs a request as a flow on it."""
    # The observer reports to the terminal. Prefect's log still goes to the server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
    logging.raiseExceptions = False  # after a second Ctrl-C, tasks may log while the interpreter shuts down
    with _exiting_if_server_lost(), starting(config.api_url) as own:
        yield partial(_run_flow, config, own)


def _run_flow(config: Config, own: OwnServer | None, request: "IngestRequest", observer: "Observer") -> "Report":
    with _without_garbage_collection():
        from httpx import HTTPError
        from prefect import tags

        from ..ingest import ingest
        from ..runs.outcome import TERMINAL, Terminal
        from ..runs.parameters import to_parameters
        from ..runs.runners import require_dask
        from .clearing import clear_old_runs
        from .deployments import store_tag

    require_dask(config.dask)
    token = TERMINAL.set(terminal := Terminal(observer))
    try:
        with connected(config.api_url, own) as used:
            parameters = to_parameters(request, config.dask)
            with tags(store_tag(request.store), *filter(None, [parameters.get("sources_artifact")])):
                state = ingest(**parameters, return_state=True)
            with suppress(HTTPError):  # the next run will try again
                clear_old_runs(replace(config, store=request.store), used, 2)
    finally:
        TERMINAL.reset(token)
    if not terminal.outcome:
        state.result()  # raises the unexpected error that ended the flow
    assert terminal.outcome
    if terminal.outcome.error:
        raise terminal.outcome.error
    assert terminal.outcome.report
    return terminal.outcome.report


@contextmanager
def _serving_alone(store: str) -> Iterator[None]:
    """Refuse a second `serve` of this user's at once. The lock goes with its process, however that ends."""
    path = state_folder() / "serving" / hashlib.sha256(os.fsencode(locate(store))).hexdigest()[:32]
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(path.open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BusyError(f"another `orbitlake serve` is serving {store}. Stop it first.") from None
        except OSError:  # an account with no home can still serve
            pass
        yield


def run_schedules(config: Config, say: Callable[[str], None]) -> None:
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "WARNING")
    with (
        _serving_alone(config.store),
        attempting("serve", config.store),
        _exiting_if_server_lost(),
        starting(config.api_url, config.port) as started,
    ):
        from orbitlake.ingestion.direct import ingest
        from orbitlake.store.location import disk_at
        from orbitlake.store.version import check_format

        from ..runs.runners import require_dask
        from .serving import keep_current

        require_dask(config.dask)
        # A store that cannot be made is an error now, not at the first run; and upkeep needs one.
        if not check_format(disk_at(config.store)):
            ingest((), config.store, layouts=config.layouts, configured=config.store_is_configured)
        with connected(config.api_url, started) as own:
            asyncio.run(keep_current(config, own, say))
