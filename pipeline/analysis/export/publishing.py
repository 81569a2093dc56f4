"""Publishing a view, or a table's rows once, as plain Parquet. Only the days whose rows have changed are rewritten."""

import glob
import json
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import duckdb

from ...config.limits import Resources
from ...errors import OrbitlakeError, QueryError, StoreChangedError, UsageError
from ...layout.formats import load_formats
from ...layout.ownership import USER_PREFIX
from ...messages import counted, nearest
from ...progress import Progress, stepped
from ...query.failures import explaining
from ...query.files.extent import EPOCH, Box, Extent
from ...query.files.snapshot import Snapshot
from ...query.overlaps.months import digest
from ...query.session.resolver import Resolver
from ...query.sql.text import identifier, literal, sql_type
from ...query.views.common import tables_of
from ...query.views.contracts import common_views
from ...query.views.definitions import opened, public_keys, standalone
from ...query.views.generated import NEWEST
from ...query.views.outline import documented_fields
from ...query.views.scripts import central_files
from ...sources.scan import PathLike
from ...store.disk import Disk, Notify
from ...store.ledger import listings
from ...version import __version__
from .plain_types import footer, plain
from .published import Day, PublishedFolder

_RETRIES = 4
"""A month is begun again this often, if runs keep replacing the files that it reads."""
_OPTIONS = "FORMAT parquet, COMPRESSION zstd, ROW_GROUP_SIZE_BYTES '64MB', USE_TMP_FILE false"
# Unlike a hash of its columns, a row's sort key tells an empty list from a null, and [0] from [0, 0].
_CHECKSUM = "count(*), sum(hash(create_sort_key(row(*COLUMNS(*)), 'ASC NULLS LAST')))"


@dataclass
class Publication:
    """Says what `publish` did. A day is one mission's, and is named like its folder: `mission=M/date=D`."""

    view: str
    output: str
    written: list[str] = field(default_factory=list)
    deleted: list[str] = field(default_factory=list)
    unchanged: int = 0
    rows: int = 0
    """The written days have this many rows."""

    def __str__(self) -> str:
        written = f"{counted(len(self.written), 'day')} written ({counted(self.rows, 'row')})"
        return f"{self.view} in {self.output}: {written}, {len(self.deleted):,} deleted, {self.unchanged:,} unchanged"


def _number(day: str) -> int:
    return (date.fromisoformat(day) - EPOCH.date()).days


def _key_of(now: Snapshot, name: str) -> str:
    key, known = now.key_of(name.lower()), public_keys(now)
    if key not in known or name.lower().startswith(USER_PREFIX):
        raise QueryError(f"the store has no view or table {name!r}{nearest(name, map(now.name_of, known))}")
    if not {"mission", "date"} <= {each.name for each in documented_fields(now, key)}:
        raise UsageError(f"{name} has no mission and date to be published by; export it as one file")
    return key


class _Month:
    """A month of a view, as it stands in one snapshot. The files of all other months are not listed."""

    def __init__(self, now: Snapshot, key: str, month: str) -> None:
        self.now, self._name = now, NEWEST + key if key in now.tables else key
        tables = [key] if key in now.tables else sorted(tables_of(now, key)) if key in common_views() else now.tables
        self._tables = [table for table in {*tables, "products"} if table in now.versions]
        files = (file for table in tables if table in now.versions for file in now.files(table))
        self.days = {Day(file.mission, file.date) for file in files if file.date.startswith(month)}
        self._fields = [plain(each) for each in documented_fields(now, key) if each.name not in ("mission", "date")]
        self._footer = footer(self._fields)
        self._release = digest(__version__, central_files(), self._footer)
        schemas = [(now.name_of(table), now.versions[table]) for table in sorted(self._tables)]
        families = load_formats().fingerprint(), now.users_families
        self._definitions = digest(self._release, families, schemas, now.longest)

    def _extent(self, day: Day, reach: int = 0) -> Extent:
        return (Box(frozenset([day.mission]), (_number(day.date) - reach, _number(day.date) + reach)),)

    def near(self, day: Day) -> str:
        around = self._extent(day, self.now.reach)
        paths = sorted(file.path for table in self._tables for file in self.now.files(table, around))
        return digest(self._definitions, paths)

    def query(self, day: Day) -> str:
        return digest(self._release, standalone(self.now, self._name, self._extent(day)))

    def write(self, day: Day, path: Path) -> tuple[int, str]:
        """Write a day's rows, and give their number and a digest that does not depend on their order."""
        columns = ("{0}::{1} AS {0}".format(identifier(each.name), sql_type(each.type)) for each in self._fields)
        chosen = f"mission = {literal(day.mission)} AND date = DATE {literal(day.date)}"
        facts = ", ".join(f"{literal(key)}: encode({literal(text)})" for key, text in self._footer.items())
        with opened(self.now, self._name, self._extent(day)) as (connection, source):
            connection.execute("SET preserve_insertion_order = false; SET enable_progress_bar = false")
            rows = f"SELECT {', '.join(columns)} FROM {source} WHERE {chosen}"
            connection.execute(f"COPY ({rows}) TO {literal(str(path))} ({_OPTIONS}, KV_METADATA {{{facts}}})")
            written = f"read_parquet({literal(glob.escape(str(path)))}, hive_partitioning = false)"
            ((count, checksum),) = connection.execute(f"SELECT {_CHECKSUM} FROM {written}").fetchall()
        return count, digest(self._footer, count, checksum)


def _update(folder: PublishedFolder, month: _Month, day: Day, done: Publication) -> None:
    had_file, before, label = folder.has_file(day), folder.receipt(day), day.path.rpartition("/")[0]
    if day not in month.days:
        folder.replace(day, None)
        done.deleted += [label] * had_file
        return
    receipt = before._replace(near=month.near(day))
    if receipt != before:
        receipt = receipt._replace(query=month.query(day))
    if receipt.query != before.query:
        with folder.draft() as draft:
            count, rows = month.write(day, draft)
            if rows != before.rows:
                receipt = receipt._replace(rows=rows, size=draft.stat().st_size if count else 0)
                folder.replace(day, draft if count else None)
                done.written += [label] * (count > 0)
                done.deleted += [label] * (had_file and not count)
                done.rows += count
    if receipt != before:
        folder.confirm(day, receipt)


def _update_month(views: Resolver, view: str, folder: PublishedFolder, name: str, done: Publication) -> None:
    with views.open_ledger() as (now, ledger):
        first = _number(f"{name}-01")
        month = _Month(now.listing(ledger, now.tables, [(first, first + 30)]), _key_of(now, view), name)
    with explaining(now):
        for day in sorted(month.days | {day for day in folder.days() if day.date.startswith(name)}):
            _update(folder, month, day, done)
            stepped()


def publish(disk: Disk, limits: Resources, view: str, output: PathLike, waiting: Notify) -> Publication:
    views = Resolver(disk, limits)
    with views.open_ledger() as (now, ledger):
        key = _key_of(now, view)
    folder, share = PublishedFolder(output, disk.root, key), 0.0
    done = Publication(now.name_of(key), folder.root)

    def poll() -> float:
        if folder.draft_has_grown():  # one large day is no stall
            stepped()
        return share

    with folder.held(waiting), Progress(f"Publishing {done.view}", poll=poll, bar_after=2.0, line_every=15.0):
        with views.open_ledger() as (_, ledger):
            months = sorted({day[:7] for day in (*listings.dates(ledger), *(each.date for each in folder.days()))})
        for number, name in enumerate(months):
            share = 100 * number / len(months)
            try:
                for _ in range(_RETRIES):
                    with suppress(StoreChangedError):
                        _update_month(views, view, folder, name, done)
                        break
                else:
                    _update_month(views, view, folder, name, done)
            except OrbitlakeError:
                raise
            except duckdb.Error as error:
                cause = str(error)
                with suppress(ValueError, KeyError):  # DuckDB wraps a failed write's cause in JSON
                    cause = json.loads(cause[cause.index("{") :])["exception_message"]
                raise QueryError(f"cannot publish {done.view} in {folder.root}: {cause}") from None
    done.unchanged = sum(map(folder.has_file, folder.days())) - len(set(done.written))
    return done
