"""Choosing the files that a run must open, and grouping them into batches."""

import json
import os
import time
from collections.abc import Iterable, Iterator, Set

from ..errors import SourceError
from ..messages import counted
from ..sources.scan import Found, Source, is_url, locate, mount_point, printable, scan
from ..store.ledger import Ledger, source_files
from ..store.ledger.source_files import SourceRecord, Verdict
from .future import is_future, misjudged
from .outcomes import known_outcome
from .report import Report, add_count

BATCH_BYTES = 64 << 20
BATCH_FILES = 1000


class Planner:
    """Lists sources, one after another. The files that need not be opened are counted in the report."""

    def __init__(self, ledger: Ledger, release: str, report: Report, reopen: Set[str] | None) -> None:
        """The paths in `reopen` are opened even if the ledger knows them as they are. None stands for all."""
        self._ledger, self._release, self._report = ledger, release, report
        self._reopen = None if reopen is None else reopen | {each.path for each in misjudged(ledger)}
        self.seen: set[str] = set()
        self._gone: list[str] = []
        self._facts: dict[str, str] = {}
        self._left_out: dict[str, list[Verdict]] = {}
        for held in source_files.parts_and_kept_out(ledger):
            self._left_out.setdefault(held.path, []).append(held.verdict)

    def changed_files(self, source: Source, fetched: Set[str]) -> list[Found]:
        """List the files to open. Those just `fetched` have settled on their server, and appear here whole."""
        root = locate(source.path)
        listing = scan(root)
        name = printable(root)
        if not is_url(root) and not os.path.exists(root):  # its subfolders would have passed for empty
            raise SourceError(f"{name} went away while it was listed. If it was renamed, run again on its new place.")
        known = {record.path: record for record in source_files.at_or_below(self._ledger, name)}
        mount, usual = printable(mount_point(root)), self._ledger.fact(f"mount of {name}")
        if not listing and usual and (usual != mount or not source.may_be_empty):
            advice = "If it is meant to be empty, put any file in it, or set may_be_empty in its configuration."
            raise SourceError(f"{name} has had files and now has none: it is probably not mounted. {advice}")

        changed, moment, reopen = [], time.time(), self._reopen
        future, first_seen, undated = [], json.loads(self._ledger.fact(f"first seen in {name}") or "{}"), {}
        for file in listing:
            path = printable(file.path)
            record = known.pop(path, None)
            if path in self.seen or not (source.enters if file.fault else source.wants)(file.path, root):
                continue
            self.seen.add(path)
            same = record and self._still_holds(record, file)
            if is_future(file.modified):
                future.append(path)
            since = file.modified if file.modified <= moment else file.changed
            if source.settle and not (same or file.fault or 0 < since <= moment):
                # No date tells how long it has been still, so that is counted from when a run first saw it as it is.
                key = f"{file.signature} {path}"
                since = undated[key] = min(first_seen.get(key, moment), moment)
            if record and same and reopen is not None and path not in reopen:
                self._count(record)
            elif source.settle and not same and moment - since < source.settle and file.path not in fetched:
                self._report.waiting += 1
            else:
                changed.append(file)

        # What a vanished file held is remembered, so that it displaces nothing if it comes back as it was.
        self._gone += [path for path, record in known.items() if not record.products or record.refused]
        if listing and listing[0].path != root and usual != mount:
            self._facts[f"mount of {name}"] = mount
        if undated != first_seen:
            self._facts[f"first seen in {name}"] = json.dumps(undated)
        if future:
            which = min(future) + f" and {counted(len(future) - 1, 'other file')}" * (len(future) > 1)
            advice = "Such a date cannot show which content of a product is newer: check the clock that wrote it."
            self._report.notes.append(f"Warning: the date of {which} is in the future. {advice}")
        return changed

    def _still_holds(self, record: SourceRecord, file: Found) -> bool:
        # Another release may make more of a file, unless all of it is known to have gone in.
        final = record.release == self._release or (record.checksum and not (record.skipped or record.refused))
        return bool(final and record.signature and record.signature == file.signature)

    def _count(self, record: SourceRecord) -> None:
        report = self._report
        report.skipped += record.skipped
        report.still_refused += record.refused
        left_out = self._left_out.get(record.path, ()) if record.products else ()
        add_count(report, known_outcome(""), record.products - len(left_out))
        for verdict in left_out:
            add_count(report, known_outcome(verdict), 1)

    def note_listings(self) -> None:
        """Forget the files that are gone, and record what was learnt of each source."""
        if self._gone or self._facts:
            with self._ledger.transaction():
                for path in self._gone:
                    source_files.forget(self._ledger, path)
                for key, value in self._facts.items():
                    self._ledger.set_fact(key, value)


def in_batches(files: Iterable[Found]) -> Iterator[tuple[Found, ...]]:
    """Take the oldest files first, which keeps the products that share a Parquet file close in time.

    Files that are dated in the future come before all, so that a file with a credible date takes their place.
    """
    batch: list[Found] = []
    size = 0
    for file in sorted(files, key=lambda file: (not is_future(file.modified), file.modified, file.path)):
        if batch and (size + file.size > BATCH_BYTES or len(batch) == BATCH_FILES):
            yield tuple(batch)
            batch, size = [], 0
        batch.append(file)
        size += file.size
    if batch:
        yield tuple(batch)
