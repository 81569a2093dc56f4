"""Ending a scheduled run that makes no progress, so that the next one can start."""

import faulthandler
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import timedelta

from ..progress import seconds_stalled, stepped
from ..store.attempts import Attempt
from ..text import tell

GRACE = 20.0
"""A stalled run has this many seconds to say so."""


@contextmanager
def ending_if_stalled(attempt: Attempt, limit: float) -> Iterator[None]:
    """End the process once the block has made no progress for `limit` seconds, unless that is zero.

    Nothing less frees a thread that is stuck in a system call. The store is made to survive it.
    """
    if not limit:
        yield
        return
    done = threading.Event()

    def watch() -> None:
        with open(os.devnull, "w") as nowhere:
            while seconds_stalled() <= limit:
                # This timer needs no GIL, which the stuck call may be holding.
                faulthandler.dump_traceback_later(limit + GRACE, file=nowhere, exit=True)
                if done.wait(min(limit / 4, 5)):
                    faulthandler.cancel_dump_traceback_later()
                    return
            faulthandler.dump_traceback_later(GRACE, file=nowhere, exit=True)
            cause = (
                f"the run made no progress for {timedelta(seconds=limit)} (max_stall), and was ended. "
                "Check that its sources and its store answer. What was committed is kept."
            )
            attempt.note(f"failed: {cause}")
            with suppress(Exception):
                tell(f"error: {cause}")
                if attempt.on_stall:
                    attempt.on_stall(cause)
            os._exit(1)

    stepped()
    watcher = threading.Thread(target=copy_context().run, args=[watch], daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
