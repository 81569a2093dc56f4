"""Recording a run that fails where it cannot write to the ledger: before it has the lock, or while it is stuck.

It leaves a note in the store, which needs no lock. `status` reads the notes, and the next writer moves them into the
ledger. This module imports nothing heavy at first, since a command uses it before it starts Prefect's server.
"""

import json
import re
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from .disk import BusyError

NOTE_NAME = re.compile(r"_runs/\d+-[0-9a-f]{32}\.json")
MOST_NOTES = 100
"""Older notes are deleted, since no writer takes them in while every run fails."""
PATIENCE = 5.0
"""A store that takes more seconds than this goes without the note, since it may be why the run failed."""


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S")


def summary_of(error: BaseException) -> str:
    return f"failed: {str(error) or type(error).__name__}" if isinstance(error, Exception) else "interrupted"


@dataclass
class Attempt:
    """One run of a command, from before it opens the store. Each layer adds what it learns."""

    command: str
    store: str | None = None
    subjects: dict[str, str] = field(default_factory=dict)
    """`ledger.runs.Subjects` explains these."""
    started: str = field(default_factory=now)
    run: int | None = None
    """Its number in the ledger, while it is running there."""
    failure_recorded: bool = False
    on_stall: Callable[[str], None] | None = None

    def note(self, summary: str) -> None:
        """Leave a note of how the run ended, if there is a store and it can be written."""
        from .location import disk_at
        from .version import is_store

        def write() -> None:
            with suppress(Exception):  # the run's own error is the one to report
                if self.store and is_store(disk := disk_at(self.store)):
                    content = json.dumps([self.started, now(), self.command, summary, self.subjects, self.run])
                    # `disk.write` would go through the staging folder, which another run may be clearing.
                    scratch = Path(disk.scratch(path := f"_runs/{time.time_ns()}-{uuid.uuid4().hex}.json"))
                    try:
                        scratch.write_text(content)
                    except OSError:
                        scratch.unlink()
                    else:
                        disk.seal(str(scratch), path)
                        disk.delete(sorted(filter(NOTE_NAME.fullmatch, disk.sizes("_runs")))[:-MOST_NOTES])

        writer = threading.Thread(target=write, daemon=True)
        writer.start()
        writer.join(PATIENCE)


_CURRENT: ContextVar[Attempt | None] = ContextVar("attempt", default=None)


def current_attempt(command: str) -> Attempt | None:
    attempt = _CURRENT.get()
    return attempt if attempt and attempt.command == command else None


@contextmanager
def attempting(command: str, store: str | None) -> Iterator[Attempt]:
    """See that a failure in the block is recorded, once. A block inside another of its command joins that one."""
    if attempt := current_attempt(command):
        attempt.store = store or attempt.store
    else:
        attempt = Attempt(command, store)
    token = _CURRENT.set(attempt)
    try:
        yield attempt
    except BaseException as error:
        stopped = command == "serve" and not isinstance(error, Exception)  # that is how it ends
        if not (attempt.failure_recorded or stopped or isinstance(error, BusyError)):
            attempt.failure_recorded = True
            attempt.note(summary_of(error))
        raise
    finally:
        _CURRENT.reset(token)
