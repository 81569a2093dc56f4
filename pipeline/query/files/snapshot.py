"""What a reader sees: the schemas of a store at one moment, and those of its files that it has asked for."""

import copy
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter
from typing import Self

import msgspec
import pyarrow as pa

from ...config.limits import Resources
from ...errors import StoreError
from ...layout.contributions import Contribution, built_in_contributions, decoded_contributions
from ...layout.formats import load_formats
from ...layout.ownership import BUILT_IN_PREFIX, USER_PREFIX, built_in_schema, table_in
from ...layout.schema import joined_schema
from ...layout.stamps import DAY
from ...messages import command
from ...store.disk import Disk
from ...store.ledger import Ledger, listings
from ...store.ledger.listings import ListedFile
from ...store.reading import reading
from .extent import ANY, EVERYTHING, Box, Extent, Range, iso_date, merged
from .rules import Rules

LONGEST_FACT = "longest product"
LONGEST = 31 * DAY
"""No longer span is recorded, nor searched for other editions."""
_USUAL_LONGEST = DAY // 4
FAMILIES = "_families.json"
"""This file has what the user's families add to the views. The ledger has a copy, under the same name."""


def _meets(wanted: Range, low: float | None, high: float | None, nan: int = 0) -> bool:
    """Tell whether a file's bounds meet a range. To DuckDB and to polars, NaN is the greatest number."""
    return (
        low is None or high is None or (wanted[0] <= high and low <= wanted[1]) or bool(nan and wanted[1] == math.inf)
    )


def _may_hold(file: ListedFile, box: Box, timeless: bool) -> bool:
    return (
        (box.missions is None or file.mission in box.missions)
        and (_meets(box.time, file.time_min, file.time_max) or (timeless and (file.nulls or 0) & 1 > 0))
        and _meets(box.latitude, file.latitude_min, file.latitude_max, (file.nulls or 0) & 2)
        and _meets(box.longitude, file.longitude_min, file.longitude_max, (file.nulls or 0) & 4)
    )


def stored_families(disk: Disk, ledger: Ledger) -> bytes:
    return disk.read(FAMILIES) or (ledger.fact(FAMILIES) or "").encode()


class Snapshot:
    """A snapshot knows each table and view by a key: a built-in one's plain name, or `user.NAME` for a user's."""

    def __init__(self, disk: Disk, ledger: Ledger) -> None:
        self.disk, self.generation = disk, ledger.fact("generation")
        self.limits: Resources | None = None
        """A connection that reads this snapshot keeps to these."""
        self.incomplete = ledger.incomplete()
        self.longest: int = ledger.fact(LONGEST_FACT) or _USUAL_LONGEST
        """No product spans more microseconds."""
        self.reach = 3 + 2 * self.longest // DAY
        """Rows can depend on files that are this many days away: on their parents, and on other editions."""
        self.versions: dict[str, list[tuple[str, str]]] = {}
        """This maps each table that has files to their folders and the fingerprints of their schemas."""
        self._stored: dict[str, list[pa.Schema]] = {}
        """This holds each table's latest schema, and the others that its files have."""
        used = set(ledger.used_schemas())
        for folder, version, schema in ledger.schemas():
            name, built_in = table_in(folder, schema)
            table = name if built_in else USER_PREFIX + name
            if (folder, version) in used:
                self.versions.setdefault(table, []).append((folder, version))
            if (folder, version) in used or table not in self._stored:
                self._stored.setdefault(table, []).append(schema)
        self.versions = dict(sorted(self.versions.items()))
        self._tables_in: dict[str, list[str]] = {}
        for table in self.versions:
            for folder in self.folders(table):
                self._tables_in.setdefault(folder, []).append(table)
        self._schemas: dict[str, pa.Schema] = {}
        self._whole: dict[str, list[ListedFile]] = {}
        self._listed: dict[str, list[ListedFile]] = {}
        self.tables = list(load_formats().tables | dict.fromkeys(sorted(self._stored), ""))
        has_users = any(table.startswith(USER_PREFIX) for table in self._stored)
        self.users_families = (has_users and stored_families(disk, ledger)) or b"[]"

    @cached_property
    def families(self) -> list[Contribution]:
        try:
            return [*built_in_contributions(), *decoded_contributions(self.users_families)]
        except msgspec.DecodeError as error:
            advice = f"Delete it, and run {command('ingest')} with your layouts"
            raise StoreError(f"{self.disk.root}/{FAMILIES} is damaged: {error}. {advice}.") from None

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.families)

    def key_of(self, name: str) -> str:
        """Return the key that a user means by a name, which is their own table's if the store has one."""
        return USER_PREFIX + name if USER_PREFIX + name in self._stored else name.removeprefix(BUILT_IN_PREFIX)

    def name_of(self, key: str) -> str:
        """Return the name by which a user reaches a table or view."""
        return BUILT_IN_PREFIX + key if USER_PREFIX + key in self._stored else key.removeprefix(USER_PREFIX)

    def folders(self, table: str) -> list[str]:
        return sorted({folder for folder, _ in self.versions.get(table, ())})

    def tables_in(self, folder: str) -> list[str]:
        """Return the folder's tables. There are two only where 0.2.0 put built-in files into a user's folder."""
        return self._tables_in.get(folder, [])

    def shares_folder(self, table: str) -> bool:
        return any(self.tables_in(folder) != [table] for folder in self.folders(table))

    def require_whole(self) -> None:
        if self.incomplete:
            cause = f"{len(self.incomplete):,} products in {self.disk.root} have lost or doubled rows"
            raise StoreError(f"{cause}, such as {self.incomplete[0]}. {command('verify')} says how to mend them.")

    def schema(self, table: str) -> pa.Schema:
        """Return this release's columns, and any more that the store's files or the user's layouts have."""
        if table not in self._schemas:
            join = built_in_schema if table in load_formats().tables else joined_schema
            self._schemas[table] = join(table, self._stored.get(table, []))
        return self._schemas[table]

    def is_built_in(self) -> bool:
        """Tell whether every table has just the schema that this release gives it."""
        formats = load_formats()
        return all(
            table in formats.tables and self.schema(table).equals(formats.schema(table), check_metadata=True)
            for table in list(self._stored)
        )

    def without_files(self) -> Self:
        empty = copy.copy(self)
        empty.versions, empty._listed = {}, {table: [] for table in self.tables}
        return empty

    def listing(self, ledger: Ledger, tables: Iterable[str], days: Iterable[Range] = (ANY,)) -> Self:
        """Return a copy that lists these tables' files within `reach` of these days. Pass the snapshot's own ledger."""
        near = merged((first - self.reach, last + self.reach) for first, last in days)
        listed = copy.copy(self)
        listed._listed = {}
        for table in tables:
            ranges = [ANY] if table == "products" and self.longest >= LONGEST else near
            files = self._whole.get(table) if table in self.versions else []
            if files is None:
                files = [
                    file
                    for folder in self.folders(table)
                    for each in ranges
                    for file in listings.between(ledger, folder, *map(iso_date, each))
                    if (folder, file.schema) in self.versions[table]
                ]
                files.sort(key=attrgetter("date"))
            if ranges == [ANY]:
                self._whole[table] = files
            listed._listed[table] = files
        return listed

    def files(self, table: str, extent: Extent = EVERYTHING, *, timeless: bool = False) -> list[ListedFile]:
        """Return the listed files that may have a row in an extent.

        `timeless` adds those with a null time on its days.
        """
        listed, date = self._listed[table], attrgetter("date")
        if extent == EVERYTHING:
            return listed
        chosen: set[int] = set()
        for box in extent:
            first, last = map(iso_date, box.days)
            days = range(bisect_left(listed, first, key=date), bisect_right(listed, last, key=date))
            chosen.update(number for number in days if _may_hold(listed[number], box, timeless))
        return [listed[number] for number in sorted(chosen)]


def current(disk: Disk, ledger: Ledger, known: Snapshot | None) -> Snapshot:
    """Return `known` if the store has not changed since, and otherwise a new snapshot."""
    return known if known and known.generation == ledger.fact("generation") else Snapshot(disk, ledger)


def snapshot(disk: Disk, known: Snapshot | None = None) -> Snapshot:
    with reading(disk, files_only=True) as ledger:
        return current(disk, ledger, known)


def row_counts(disk: Disk) -> dict[str, int]:
    """Count the rows of each table that has files, by the table's name."""
    with reading(disk, files_only=True) as ledger:
        now, rows = Snapshot(disk, ledger), listings.row_counts(ledger)
    return {now.name_of(table): sum(rows[each] for each in versions) for table, versions in now.versions.items()}
