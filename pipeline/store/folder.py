"""A store on a file system."""

import fcntl
import os
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import IO

from ..progress import stepped
from .disk import LEDGER, LOCK, STAGING, BusyError, Notify, TakenOverError

WRITER = "_writer"
"""Holds the token of the one writer that may commit."""


def _sync(path: str | Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        stepped()
    finally:
        os.close(descriptor)


class Folder:
    filesystem = None

    def __init__(self, root: str) -> None:
        self.root, self._root = root, Path(root)
        self._token: bytes | None = None

    def storage_options(self) -> None:
        return None

    def exists(self, path: str) -> bool:
        return (self._root / path).exists()

    def sizes(self, folder: str) -> dict[str, int]:
        def fail(error: OSError) -> None:
            if not isinstance(error, FileNotFoundError | NotADirectoryError):
                raise error

        found = {}
        for at, _, names in os.walk(self._root / folder, onerror=fail):
            above = Path(at).relative_to(self._root).as_posix() + "/"
            for name in names:
                with suppress(FileNotFoundError):  # a writer may be at work
                    found[above.removeprefix("./") + name] = os.lstat(f"{at}/{name}").st_size
        return found

    def open(self, path: str) -> IO[bytes]:
        return (self._root / path).open("rb")

    def read(self, path: str) -> bytes | None:
        try:
            return (self._root / path).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def scratch(self, path: str) -> str:
        # The root is not made here: a worker that lacks the store's mount must fail.
        (self._root / path).parent.mkdir(exist_ok=True)
        return str(self._root / path)

    def seal(self, scratch: str, path: str) -> None:
        _sync(scratch)

    def write(self, path: str, content: bytes) -> None:
        draft = f"{STAGING}/{uuid.uuid4().hex}"
        scratch = self.scratch(draft)
        Path(scratch).write_bytes(content)
        self.seal(scratch, draft)
        self.move([(draft, path)])

    def move(self, pairs: Iterable[tuple[str, str]]) -> None:
        changed: set[Path] = set()
        for source, target in pairs:
            (self._root / target).parent.mkdir(parents=True, exist_ok=True)
            os.replace(self._root / source, self._root / target)
            changed.update(Path(target).parents)
        for folder in changed:
            _sync(self._root / folder)

    def delete(self, paths: Iterable[str]) -> None:
        changed: set[Path] = set()
        for path in paths:
            (self._root / path).unlink(missing_ok=True)
            changed.update(Path(path).parents)
        for folder in sorted(changed, reverse=True):
            with suppress(FileNotFoundError):
                if folder.name and folder.name != STAGING and not os.listdir(self._root / folder):
                    (self._root / folder).rmdir()
                else:
                    _sync(self._root / folder)

    def tidy(self) -> None:
        # A worker that outlived its run may still be writing here; the next run clears what it leaves.
        with suppress(OSError):
            (self._root / STAGING).rmdir()

    @contextmanager
    def lock(self, waiting: Notify | None) -> Iterator[None]:
        if not self._root.is_dir():
            self._root.mkdir(parents=True, exist_ok=True)
            _sync(self._root.parent)
        with (self._root / LOCK).open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if waiting is None:
                    raise BusyError(f"another run is writing to {self.root}") from None
                waiting(f"Waiting for another run on {self.root} to finish")
                fcntl.flock(file, fcntl.LOCK_EX)
            try:
                yield
            finally:
                self._token = None
                fcntl.flock(file, fcntl.LOCK_UN)

    def claim(self) -> None:
        self._token = uuid.uuid4().hex.encode()
        # Writing in place needs no room on a full disk.
        with open(os.open(self._root / WRITER, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as file:
            file.write(self._token)
            file.truncate()

    def _database(self, mode: str, writing: bool) -> sqlite3.Connection:
        uri = f"{(self._root / LEDGER).as_uri()}?mode={mode}"
        database = sqlite3.connect(uri, uri=True, timeout=120, isolation_level=None, check_same_thread=False)
        if writing:
            database.execute("PRAGMA synchronous = EXTRA")
        return database

    def connect(self, writing: bool, files_only: bool = False) -> sqlite3.Connection | None:
        if not self.exists(LEDGER):
            return None
        # "rw" opens a write-protected file too, and lets a reader roll back what a killed writer left.
        database = self._database("rw", writing)
        if database.execute("SELECT 1 FROM sqlite_master").fetchall():
            return database
        database.close()
        return None

    def publish(self, database: sqlite3.Connection) -> None:
        if self._token and self.read(WRITER) != self._token:
            raise TakenOverError.of(self.root)

    def install(self, database: sqlite3.Connection) -> None:
        self.publish(database)
        if not self.exists(LEDGER):
            self.delete([f"{LEDGER}-journal"])  # a lost ledger's journal must not be played into the new one
        with closing(self._database("rwc", writing=True)) as target:
            database.backup(target)  # one transaction, under SQLite's locks

    def condense(self, database: sqlite3.Connection) -> None:
        """SQLite keeps no history."""
