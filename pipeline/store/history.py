"""Finding out what the ledger does not know of the runs: which left a note, and whether the last one still lives."""

import fcntl
import json
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from email.utils import parsedate_to_datetime

from .attempts import NOTE_NAME
from .disk import LOCK, Disk
from .ledger import Ledger, runs
from .ledger.runs import RunNote
from .s3 import bucket
from .s3.objects import Objects


def run_notes(disk: Disk) -> dict[str, RunNote]:
    """Read the notes by their paths, from the oldest. One that is damaged, or just taken, is passed over."""
    found = {}
    for path in sorted(filter(NOTE_NAME.fullmatch, disk.sizes("_runs"))):
        with suppress(ValueError):
            match json.loads(disk.read(path) or b""):
                case [str(), str(), str(), str(), dict(), int() | None] as note:
                    found[path] = RunNote(*note)
    return found


def _is_held(disk: Disk) -> bool:
    """Tell whether a living writer has the store. This needs no right to write, and no clocks that agree."""
    try:
        if disk.filesystem:
            lease = Objects(disk.root).call("head_object", LOCK)
            clock = parsedate_to_datetime(lease["ResponseMetadata"]["HTTPHeaders"]["date"])
            return (clock - lease["LastModified"]).total_seconds() <= bucket.LEASE
        with disk.open(LOCK) as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


@contextmanager
def caught_up(disk: Disk, ledger: Ledger) -> Iterator[Ledger]:
    """Give a reader the record of runs as the next writer will make it."""
    history = runs.copied(ledger)
    with closing(history.database):
        unfinished = any(run.state == "running" for run in runs.last(history, 1))
        alive = unfinished and (_is_held(disk) or _has_ended_since(disk, history))
        runs.catch_up(history, run_notes(disk).values(), alive)
        yield history


def _has_ended_since(disk: Disk, history: Ledger) -> bool:
    """On S3, unlike in a folder, a run can end while a reader has the ledger open."""
    if not disk.filesystem or not (database := disk.connect(writing=False)):
        return False
    with closing(database):
        return runs.last(Ledger(database), 1) != runs.last(history, 1)
