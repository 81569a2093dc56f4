"""A store on S3, which has no rename and no lock, but can write an object on a condition."""

import os
import sqlite3
import tempfile
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

from ...errors import UsageError
from ...progress import stepped
from ...sources.temporary import temporary_faults
from ...sources.waiting import StoppedError, stopped_by
from ..disk import LEDGER, LOCK, BusyError, Notify, ReadOnlyError
from .log import Log
from .objects import ConditionError, Objects
from .replica import Replica
from .watched import WatchedFileSystem

LEASE = 60.0
"""A writer is taken for dead after this many seconds without a heartbeat."""


class Bucket:
    def __init__(self, root: str) -> None:
        if not root.startswith("s3://"):
            raise UsageError(f"{root}: a store is a directory or an s3:// URL")
        self._objects = Objects(root)
        self._log = Log(self._objects)
        self.root, self.filesystem = root, WatchedFileSystem(self._objects)

    def storage_options(self) -> dict[str, str] | None:
        # polars takes credentials from boto3, but misses some of the places where AWS's files can name an endpoint.
        endpoint = self._objects.filesystem.s3.meta.endpoint_url
        return None if endpoint.endswith(".amazonaws.com") else {"endpoint_url": endpoint}

    def exists(self, path: str) -> bool:
        return self._objects.tag(path) is not None or bool(self._objects.listing(path, most=1))

    def sizes(self, folder: str) -> dict[str, int]:
        try:
            listing = self._objects.listing(folder)
        except FileNotFoundError:  # no such bucket
            return {}
        return {f"{folder}/{name}".lstrip("/"): size for name, size in listing.items() if name and name[-1] != "/"}

    def open(self, path: str) -> IO[bytes]:
        # Parquet's reader asks for just what it needs, so reading ahead would only add traffic.
        return self._objects.open(self._objects.key(path), "rb", cache_type="none")

    def read(self, path: str) -> bytes | None:
        try:
            return self._objects.get(path)[0]
        except FileNotFoundError:
            return None

    def scratch(self, path: str) -> str:
        with temporary_faults():
            return os.path.join(tempfile.gettempdir(), f"orbitlake-{uuid.uuid4().hex}")

    def seal(self, scratch: str, path: str) -> None:
        try:
            size = os.path.getsize(scratch)
            self._objects.request(self._objects.filesystem._put_file, scratch, self._objects.key(path), size=size)
            stepped()
        finally:
            os.unlink(scratch)

    def write(self, path: str, content: bytes) -> None:
        self._objects.call("put_object", path, Body=content)

    def move(self, pairs: Iterable[tuple[str, str]]) -> None:
        for source, target in pairs:
            self._objects.request(
                self._objects.filesystem._cp_file, self._objects.key(source), self._objects.key(target)
            )
            stepped()
            self.delete([source])

    def delete(self, paths: Iterable[str]) -> None:
        for path in paths:
            self._objects.call("delete_object", path)

    def tidy(self) -> None:
        """S3 has no folders."""

    @contextmanager
    def lock(self, waiting: Notify | None) -> Iterator[None]:
        """Take a lease. It only keeps writers from wasting work: the condition in `publish` keeps them apart."""
        tags, stop = [self._acquire(waiting)], threading.Event()
        if not self._objects.refuses_overwrite(LOCK):
            self.delete([LOCK])
            cause = f"the server of {self.root} ignores If-None-Match, so two runs could undo each other's commits"
            raise ReadOnlyError(f"{cause}. Nothing was committed. Upgrade the server, or keep the store elsewhere.")

        def beat() -> None:
            while not stop.wait(LEASE / 6):
                with suppress(OSError, StoppedError), stopped_by(stop):
                    tags[0] = self._objects.swap(LOCK, uuid.uuid4().bytes, tags[0])

        heart = threading.Thread(target=beat, daemon=True)
        heart.start()
        try:
            yield
        finally:
            stop.set()
            heart.join()
            with suppress(OSError):
                if self._objects.tag(LOCK) == tags[0]:
                    self.delete([LOCK])

    def _acquire(self, waiting: Notify | None) -> str:
        # Expiry is timed on this machine alone, so clocks need not agree.
        seen, since = None, time.monotonic()
        while True:
            tag = self._objects.tag(LOCK)
            if tag is None or (tag == seen and time.monotonic() - since > LEASE):
                with suppress(ConditionError):
                    return self._objects.swap(LOCK, uuid.uuid4().bytes, tag)
            if waiting is None:
                raise BusyError(f"another run is writing to {self.root}")
            if seen is None:
                waiting(f"Waiting for another run on {self.root} to finish, or to be still for {LEASE:.0f} s")
            if tag != seen:
                seen, since = tag, time.monotonic()
            time.sleep(LEASE / 60)

    def claim(self) -> None:
        """A commit is enough: it takes the number in the log that an earlier writer would write next."""

    def connect(self, writing: bool, files_only: bool = False) -> sqlite3.Connection | None:
        if replica := self._log.open(writing, files_only):
            if writing and not files_only and self._objects.tag(LEDGER):  # a migration was killed before its last step
                self.delete([LEDGER])
            return replica
        if not (content := self.read(LEDGER)):
            return self._log.open(writing, files_only)  # it may have been migrated this very moment
        database = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        database.deserialize(content)
        return database

    def publish(self, database: sqlite3.Connection) -> None:
        assert isinstance(database, Replica)
        self._log.append(database)

    def install(self, database: sqlite3.Connection) -> None:
        self._log.start(database)

    def condense(self, database: sqlite3.Connection) -> None:
        assert isinstance(database, Replica)
        self._log.condense(database)
