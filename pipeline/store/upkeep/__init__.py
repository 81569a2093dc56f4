"""Taking products out of a store, and merging its small files."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby, islice
from math import inf
from operator import attrgetter
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import UsageError
from ...messages import counted, nearest
from ..commit import Writer
from ..ledger import listings, products
from ..parquet.files import StoredFile, is_intact
from ..parquet.footer import PACKED, embedded
from ..parquet.rewrite import rewrite

TARGET = 64 << 20
"""Merged files grow to about this size: replacing one product rewrites the file that it shares."""


class Compacted(NamedTuple):
    before: int
    after: int

    def __str__(self) -> str:
        if self.before == self.after:
            return f"{counted(self.before, 'file')} rewritten" if self.before else "nothing to merge"
        return f"{self.before:,} files merged into {self.after:,}"


def remove(writer: Writer, names: Sequence[str], then: Callable[[], None] | None = None) -> dict[str, str]:
    """Remove all of these products or none, and return the file that each was read from. `then` runs in the commit."""
    ledger, sources = writer.ledger, {}
    for name in names:
        if not (stored := products.find(ledger, name)):
            near = products.names_from(ledger, name[: len(name) // 2], 500)
            hint = nearest(name, near) or "; `SELECT product FROM products` lists them"
            raise UsageError(f"nothing was removed: the store has no product {name!r}{hint}")
        sources[name] = stored.source
    dropped = ledger.files_of(sources)
    with writer.commit(writer.without(dropped, sources.keys()), dropped):
        if then:
            then()
        for name in sources:
            products.forget(ledger, name)
    return sources


def _merges(writer: Writer) -> Iterator[list[str]]:
    """Yield the paths of each set of files that is to become one file."""
    small = listings.smaller_than(writer.ledger, TARGET // 2)
    for _, files in groupby(small, key=attrgetter("table", "mission", "date", "schema")):
        paths, total = [], 0
        for file in files:
            paths.append(file.path)
            total += file.size
            if total >= TARGET:
                yield paths
                paths, total = [], 0
        if len(paths) > 1:
            yield paths
    for path in listings.outdated_paths(writer.ledger):  # listed only now, since merging has rewritten some
        yield [path]


def _with_long_footers(writer: Writer) -> Iterator[StoredFile]:
    """Yield the tiny files of earlier releases, whose descriptions are not compressed. Leave faults to `verify`."""
    for (table, version), schema in writer.ledger.schemas_in_use().items():
        whole = len(embedded(schema, inf))
        for file in listings.of_table(writer.ledger, table):
            if file.schema == version and whole < file.size < 4 * whole:
                with suppress(FileNotFoundError, pa.ArrowException), writer.disk.open(file.path) as stream:
                    footer = pq.read_metadata(stream)
                    is_tiny = len(embedded(schema, file.size - footer.serialized_size)) < whole
                    is_packed = PACKED in (footer.schema.to_arrow_schema().metadata or {})
                    if is_tiny and not is_packed and is_intact(writer.disk, file.path):
                        yield writer.ledger.file(file.path)


def compact(writer: Writer) -> Compacted:
    """Each merge is a commit of its own, so an interrupted compaction keeps what it has done."""
    before = after = 0
    for paths in _merges(writer):
        files = [writer.ledger.file(path) for path in paths]
        with writer.commit([rewrite(writer.disk, files)], files):
            before, after = before + len(files), after + 1
    if not writer.ledger.fact("short_footers"):  # once, since it opens every small file
        long = _with_long_footers(writer)
        while files := list(islice(long, 200)):
            with writer.commit([rewrite(writer.disk, [file]) for file in files], files):
                before, after = before + len(files), after + len(files)
        with writer.commit():
            writer.ledger.set_fact("short_footers", 1)
    writer.disk.condense(writer.ledger.database)
    return Compacted(before, after)
