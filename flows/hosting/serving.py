"""Keeping a store current: Prefect's runner over the store's deployments."""

import asyncio
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from multiprocessing import resource_tracker
from uuid import UUID

import httpx
from prefect.client.orchestration import PrefectClient, get_client
from prefect.runner import Runner
from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL

from orbitlake.config import Config
from orbitlake.store.attempts import Attempt

from .clearing import clear_old_runs
from .deployments import deploy, drop_backlog, pause_others, require_unserved
from .faults import note_serving, report_faults
from .server import OwnServer, ServerError, without_credentials

POLL_SECONDS = 2
CLEAR_SECONDS = 30


async def keep_current(config: Config, own: OwnServer | None, say: Callable[[str], None]) -> None:
    """Serve the schedules until SIGTERM or Ctrl-C, which cancel the run under way and pause the schedules."""
    api_url = PREFECT_API_URL.value()
    os.environ["PREFECT_API_URL"] = api_url  # for the runs, each of which is a process
    runner = Runner("orbitlake", query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=1)
    async with get_client() as client:
        await require_unserved(client, config.store, 3 * POLL_SECONDS)
        served = await deploy(runner, config)
        await pause_others(client, config.store, served)
        await drop_backlog(client, served)
        await note_serving(config.store, "started")  # which ends an earlier one's failure
        for text in served.values():
            say(f"Serving {text}")
        site_ui = without_credentials(PREFECT_UI_URL.value() or api_url.removesuffix("/api"))
        say(f"Prefect UI: {own.address if own else site_ui}")

        _hide_sigint_from_runs(runner)
        watchers = [
            asyncio.create_task(_keep_dropping_backlog(client, served)),
            asyncio.create_task(_exit_if_server_dies(own, config.store)),
            asyncio.create_task(report_faults(config.store, own, say)),
            asyncio.create_task(_keep_clearing(config, own)),
        ]
        try:
            await runner.start()
        except (RuntimeError, ExceptionGroup) as error:  # the runner's ways of giving up on its server
            cause = (own and own.database_fault()) or _first_cause(error)
            raise ServerError(f"lost the Prefect server at {without_credentials(api_url)}: {cause}") from None
        finally:
            for watcher in watchers:
                watcher.cancel()


def _hide_sigint_from_runs(runner: Runner) -> None:
    """Block SIGINT in this thread, whose mask the runs inherit, and let an idle thread receive it.

    A terminal sends Ctrl-C to a run's process too, and the runner's own signal would then cut its clean-up short.
    """
    signal.signal(signal.SIGINT, runner.handle_sigterm)
    threading.Thread(target=threading.Event().wait, daemon=True).start()
    resource_tracker.ensure_running()  # which unblocks the signal as it starts
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


async def _keep_dropping_backlog(client: PrefectClient, served: Collection[UUID]) -> None:
    while True:
        await asyncio.sleep(POLL_SECONDS)
        with suppress(httpx.HTTPError):  # the runner judges whether the server is gone for good
            await drop_backlog(client, served)


async def _keep_clearing(config: Config, own: OwnServer | None) -> None:
    """Clear in short spells, so that neither a run nor a stop waits long for it."""
    while True:
        with suppress(httpx.HTTPError):
            await asyncio.to_thread(clear_old_runs, config, own, 3)
        await asyncio.sleep(CLEAR_SECONDS)


async def _exit_if_server_dies(own: OwnServer | None, store: str) -> None:
    """Exit at once, since an orderly stop would call the dead server for minutes. The store needs no clean-up."""
    while not own or own.process.poll() is None:
        await asyncio.sleep(0.2)
    for run in multiprocessing.active_children():
        run.kill()
    Attempt("serve", store).note(f"failed: {own.failure()}")
    print(f"error: {own.failure()}", file=sys.stderr, flush=True)
    os._exit(1)


def _first_cause(error: BaseException) -> BaseException:
    return _first_cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
