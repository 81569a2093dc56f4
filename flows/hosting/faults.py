"""Telling an operator, once, that Prefect cannot record runs, and again when it can."""

import asyncio
import math
import os
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress

from prefect.settings import PREFECT_HOME, PREFECT_SERVER_DATABASE_CONNECTION_URL

from orbitlake.store.attempts import Attempt
from orbitlake.text import tell

from ..runs.quiet import SERVING, hide_server_errors
from .server import OwnServer, full_disk, require_unlocked

QUIET_SECONDS = 10
"""A fault is over once it has not shown for this long."""
LOCKED_SECONDS = 15
"""A lock on the database is a fault once it lasts this long."""
_LONGEST_LOG = 1 << 20


async def note_serving(store: str, summary: str) -> None:
    """Note how `serve` fares. It has a subject of its own, so that a run that was under way does not clear a fault."""
    await asyncio.to_thread(Attempt("serve", store, {"Prefect": "named"}).note, summary)


async def report_faults(store: str, own: OwnServer | None, say: Callable[[str], None]) -> None:
    """Watch for ever. A fault and its end are also noted in the store, for `status --check`."""
    answers: list[str] = []
    os.environ[SERVING] = "1"
    hide_server_errors(answers.append)
    last_seen, failing = -math.inf, False
    while True:
        cause = await asyncio.to_thread(_own_fault, own, bool(answers)) if own else None
        cause = cause or (f"the Prefect server {answers[-1]}; its own log has the cause" if answers else None)
        answers.clear()
        last_seen = time.monotonic() if cause else last_seen
        if cause and not failing:
            failing, text = True, f"{cause}. No run can start until that is mended."
            with suppress(OSError):  # this log may lie on the same disk
                tell(f"error: {text}")
            await note_serving(store, f"failed: {text}")
        elif failing and time.monotonic() - last_seen > QUIET_SECONDS:
            failing, text = False, "Prefect works again"
            say(f"{text}.")
            await note_serving(store, text)
        await asyncio.sleep(1)


def _own_fault(own: OwnServer, request_failed: bool) -> str | None:
    if os.fstat(own.log.fileno()).st_size > _LONGEST_LOG:  # only its last line is ever read
        own.log.seek(0)
        own.log.truncate()
    fault = own.database_fault()
    if "is locked" in str(fault) and not request_failed:
        with suppress(sqlite3.Error):  # it is often locked for a moment, and the server then tries again
            require_unlocked(PREFECT_SERVER_DATABASE_CONNECTION_URL.value(), LOCKED_SECONDS)
            fault = None
    return full_disk(PREFECT_HOME.value()) or fault
