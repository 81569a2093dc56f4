"""A published folder: a Parquet file for each mission and day, and a receipt that says what it was made from.

A receipt is the name of an empty file. So one listing gives them all, a kill cannot leave half of one, and polars,
which refuses a folder that has other files than Parquet, passes over them. A day's file changes only while its receipt
is blank, so whatever a receipt says is true, and a file without one is someone else's.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import xxhash

from ...errors import StoreError, UsageError
from ...sources.scan import STORE_MARKER, PathLike, is_url, locate, printable
from ...sources.waiting import obey_interrupts
from ...store.disk import LOCK, STAGING, Notify
from ...store.location import disk_at

_NOTES = "_published"
_DRAFT = f"{STAGING}/published"
_DAY = r"([a-z][a-z0-9_-]*)(?:/date=|\.)(\d{4}-\d\d-\d\d)"
_FILE = re.compile(rf"mission={_DAY}/orbitlake\.parquet")
_RECEIPT = re.compile(rf"{_NOTES}/{_DAY}\.(\w*)\.(\w*)\.(\w*)\.(\d+)")
_OWNER = re.compile(rf"{_NOTES}/(.+)\.of\.\w+")


class Day(NamedTuple):
    mission: str
    date: str

    @property
    def path(self) -> str:
        return f"mission={self.mission}/date={self.date}/orbitlake.parquet"


class Receipt(NamedTuple):
    """Three digests, each dearer to make than the one before. If any of them is unchanged, so are the day's rows."""

    near: str = ""
    """This covers the definitions, and the store's files of the days around."""
    query: str = ""
    """This covers the day's query, which lists the files that it reads."""
    rows: str = ""
    size: int = 0
    """A day without rows has no file, and the size 0."""


def _check_place(store: str, root: str) -> None:
    if is_url(root) and not root.startswith("s3://"):
        raise UsageError(f"cannot publish in {root}: give a directory or an s3:// URL")
    if printable(root) != root:
        raise UsageError(f"cannot publish in {printable(root)}, since that path is not UTF-8")
    above = () if is_url(root) else (Path(root), *Path(root).parents)
    if f"{root}/".startswith(f"{store}/") or any((folder / STORE_MARKER).exists() for folder in above):
        raise UsageError(f"{root} is inside a store, which holds only its own files; publish elsewhere")
    for folder in above[1:]:
        if any((folder / _NOTES).glob("*.of.*")):
            raise UsageError(f"{root} is inside {folder}, whose readers would get its rows too; publish beside it")
    for pattern in () if is_url(root) else ("mission=*", "mission=*/date=*", _NOTES, STAGING):
        for link in filter(Path.is_symlink, Path(root).glob(pattern)):
            raise UsageError(f"{link} is a link, and nothing is written or deleted through one; put a folder there")


class PublishedFolder:
    def __init__(self, output: PathLike, store: str, name: str) -> None:
        self.root = locate(output)
        with self._explaining():
            _check_place(store, self.root)
        self._disk, self._name = disk_at(self.root), name
        self._owner = f"{_NOTES}/{name}.of.{xxhash.xxh3_64_hexdigest(os.fsencode(store))}"
        self._receipts: dict[Day, list[str]] = {}
        self._sizes: dict[Day, int] = {}
        self._draft, self._drafted = Path(), 0

    def _require_ours(self, paths: dict[str, int]) -> None:
        for owner in (found for path in paths if (found := _OWNER.fullmatch(path)) and path != self._owner):
            if owner[1] != self._name:
                raise UsageError(f"{self.root} holds {owner[1]}; publish {self._name} in a folder of its own")
            moved = f"If this store has only moved, rename {owner[0]} there to {self._owner}."
            raise UsageError(f"{self.root} holds {owner[1]} of another store; publish in a new folder. {moved}")
        if self._owner not in paths and (others := paths.keys() - {LOCK}):
            cause = f"{self.root} has files that were not published there, such as {printable(min(others))}"
            raise UsageError(f"{cause}; publish in a new or empty folder")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = "Mend the cause, and publish again."
            raise StoreError(f"cannot publish in {self.root}: {error.strerror or error}. {advice}") from None

    @contextmanager
    def held(self, waiting: Notify) -> Iterator[None]:
        """Take the folder, if it is ours or empty. Nothing is written into anyone else's."""
        obey_interrupts()
        with self._explaining():
            if not self._disk.exists(self._owner):
                self._require_ours(self._disk.sizes(""))
            with self._disk.lock(waiting):
                self._require_ours(paths := self._disk.sizes(""))
                if self._owner not in paths:
                    self._touch(self._owner)
                for path, size in paths.items():
                    if found := _FILE.fullmatch(path):
                        self._sizes[Day(found[1], found[2])] = size
                    elif found := _RECEIPT.fullmatch(path):
                        self._receipts.setdefault(Day(found[1], found[2]), []).append(path)
                try:
                    yield
                finally:
                    self._disk.delete([_DRAFT])
                    self._disk.tidy()

    def _touch(self, path: str) -> None:
        Path(scratch := self._disk.scratch(path)).touch()
        self._disk.seal(scratch, path)

    def days(self) -> set[Day]:
        return set(self._receipts)

    def has_file(self, day: Day) -> bool:
        return day in self._sizes and day in self._receipts

    def receipt(self, day: Day) -> Receipt:
        """Give the day's receipt, or a blank one if it has none or someone has changed its file."""
        for path in self._receipts.get(day, ()):
            near, query, rows, size = path.split(".")[2:]
            if self._sizes.get(day) == (int(size) or None):
                return Receipt(near, query, rows, int(size))
        return Receipt()

    def confirm(self, day: Day, receipt: Receipt) -> None:
        """Give the day a new receipt for the file that it has."""
        self._touch(path := f"{_NOTES}/{'.'.join(map(str, (*day, *receipt)))}")
        self._disk.delete([each for each in self._receipts.get(day, ()) if each != path])
        self._receipts[day] = [path]

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """Name a local file, to be written and given to `replace`."""
        path = self._draft = Path(self._disk.scratch(_DRAFT))
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)

    def draft_has_grown(self) -> bool:
        before = self._drafted
        with suppress(OSError):
            self._drafted = self._draft.stat().st_size
        return self._drafted != before

    def replace(self, day: Day, draft: Path | None) -> None:
        """Put a draft in the place of the day's file, in one step. With no draft, delete that file."""
        if day in self._sizes and day not in self._receipts:
            raise UsageError(f"{self.root}/{day.path} was not published there; move it away, and publish again")
        self.confirm(day, Receipt())
        if draft:
            self._sizes[day] = draft.stat().st_size
            self._disk.seal(str(draft), _DRAFT)
            self._disk.move([(_DRAFT, day.path)])
        else:
            if self._sizes.pop(day, None) is not None:
                self._disk.delete([day.path])
            self._disk.delete(self._receipts.pop(day))
