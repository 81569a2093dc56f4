"""A worker's step: decode a batch of source files into staging. It reads no ledger, and may run on any machine."""

import errno
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from ..containers import is_product, may_hold_products, netcdf, open_product
from ..containers.product import Product
from ..decoding.pieces import Tally, decode, product_row, spans
from ..errors import RefusedError, SkippedError
from ..layout.formats import Formats, load_formats
from ..progress import stepped
from ..sources.data import Bytes, Data
from ..sources.opening import HEAD, open_source
from ..sources.scan import Found, is_url, printable
from ..sources.unpack import members
from ..sources.waiting import MOST_FAILURES, NoAnswerError, StoppedError, stopped_by
from ..store.ledger.products import ProductKind, ProductMetadata
from ..store.location import disk_at
from ..version import __version__
from .batch import Batch, BatchResult, CachedResults, FileResult, ProductResult
from .processes import Processes
from .report import Outcome
from .staging import PartitionedRows, StagedFiles, partitioned

SMALL = 16 << 20
"""Products up to this size are decoded whole, and share files. A larger one is streamed into files of its own."""
AHEAD = 6 << 20
"""Only records of up to this size are decoded before their turn, since several products then wait in memory."""
RETRY_DELAYS = (0.5, 2.0, 8.0)

# A tiny product is nearly all Python. Two threads on such work fight for the GIL, and are slower than one.
_TINY, _TINY_LOCK = 1 << 20, threading.Lock()
NETCDF_PER_PROCESS = 16
"""So many products take about as long as it takes another process to start."""
_USUAL_NETCDF = 2 << 20

Turn = Future[FileResult] | None
"""The file before, which must be done before this one's rows are written."""


class _ChangedError(Exception):
    pass


def release_of(layouts: tuple[str, ...]) -> str:
    return f"{__version__}+{load_formats(layouts).fingerprint()}"


class _Opened(NamedTuple):
    product: Product
    """It has no records if it was decoded whole, or if another process opened it."""
    pieces: Sequence[PartitionedRows] = ()
    row: dict[str, Any] | None = None
    """The product's row of `products` is set if it was decoded whole."""


@dataclass(frozen=True)
class _Job:
    """Opens a product, and decodes it if it is wanted and light enough to wait for its turn."""

    data: Data
    source: str
    only: frozenset[str] | None
    batch: Batch
    formats: Formats
    stop: threading.Event

    def takes(self, product: Product) -> bool:
        asked = self.only is None or product.name in self.only
        return asked and self.batch.selection.takes(product.mission, product.start, product.end)

    def __call__(self) -> _Opened:
        with _TINY_LOCK if self.data.size <= _TINY else nullcontext():
            return self.decoded(AHEAD)

    def decoded(self, most: int, known: Product | None = None) -> _Opened:
        product = known if known and known.records else open_product(self.data, self.formats, self.source)
        size, tally = sum(int(records.sizes.sum()) for records in product.records), Tally()
        if size > most or self.data.size > SMALL or not self.takes(product):
            return _Opened(product)
        pieces = list(_pieces(product, self.formats, tally, self.stop))
        return _Opened(replace(product, records=()), pieces, product_row(product, self.data, self.source, tally))

    def __reduce__(self) -> tuple[Any, ...]:
        content, batch = self.data.read(0, self.data.size), replace(self.batch, files=(), cached={}, only={})
        return partial, (_run_elsewhere, content, self.source, self.only, batch, self.formats.fingerprint())


def _run_elsewhere(content: Bytes, source: str, only: Any, batch: Batch, fingerprint: str) -> _Opened | None:
    formats = load_formats(batch.layouts, batch.displaced)
    if formats.fingerprint() != fingerprint:  # a layout file has changed since the batch began
        return None
    opened = _Job(Data(content), source, only, batch, formats, threading.Event())()
    return opened._replace(product=replace(opened.product, records=()))


class Workers(Processes):
    """The processes of one run. Others start only when a product suits them, and there is enough to do."""

    def __init__(self, workers: int, batches: Sequence[Batch] = ()) -> None:
        files = [file for batch in batches for file in batch.files]
        super().__init__(min(workers, len(files) or 1))
        sizes = [file.size for file in files if file.size <= SMALL]
        self._expected, self._seen = max(len(sizes), sum(sizes) // _USUAL_NETCDF), 0
        self.files_at_once = 2 + 2 * workers // max(min(len(batches), workers), 1)
        """Each batch has so many files in hand, so that no process waits for one to be read or written."""
        self.failures: Counter[str] = Counter()
        """So many downloads in a row have stalled or broken off, for each server."""

    def run(self, job: _Job) -> _Opened:
        # A small binary product costs nearly as much to send and to commit as to decode.
        if job.data.size > SMALL or not netcdf.is_netcdf(job.data):
            return job()
        self._seen += 1
        self.grow(max(self._expected, self._seen) // NETCDF_PER_PROCESS, job)
        return self.call(job, job.source) if self.started else job()


def stage(batch: Batch, workers: Workers | None = None) -> BatchResult:
    """Decode a batch into staged files of new names, so a retry is safe. A bad product raises nothing."""
    workers = workers or Workers(1)
    worker = _Worker(batch, workers)
    try:
        with stopped_by(workers.stop):
            files = worker.process_all()
            staged = {number: group.finish() for number, group in enumerate(worker.groups) if group.checksums}
        return BatchResult(files, staged, release_of(batch.layouts))
    except BaseException:
        for group in worker.groups:
            group.abandon()
        raise


class _Worker:
    def __init__(self, batch: Batch, workers: Workers) -> None:
        self._batch, self._workers = batch, workers
        self._disk, self._formats = disk_at(batch.store), load_formats(batch.layouts, batch.displaced)
        self.groups: list[StagedFiles] = []
        self._shared = self._new_group()
        self._writing = ThreadPoolExecutor(1)  # one thread, since malloc keeps for each what it has freed

    def _new_group(self) -> int:
        self.groups.append(StagedFiles(self._disk, self._formats))
        return len(self.groups) - 1

    def process_all(self) -> list[FileResult]:
        """Take one file after another. Once there are other processes, read and decode ahead, but write in order."""
        done: list[FileResult] = []
        ahead: list[Future[FileResult]] = []
        pool = ThreadPoolExecutor(self._workers.files_at_once)
        try:
            for file in self._batch.files:
                if self._workers.started:
                    ahead.append(pool.submit(self._in_turn, file, ahead[-1] if ahead else None))
                else:
                    done.append(self._process(file, None))
            return done + [each.result() for each in ahead]
        finally:
            pool.shutdown(cancel_futures=True)
            self._writing.shutdown()

    def _in_turn(self, file: Found, turn: Turn) -> FileResult:
        if file.size > SMALL:
            _wait_for(turn)
        with stopped_by(self._workers.stop):
            result = self._process(file, turn)
        _wait_for(turn)
        return result

    def _process(self, file: Found, turn: Turn) -> FileResult:
        name, fault, failures = printable(file.path), file.fault, self._workers.failures
        server = name.split("/")[2] if is_url(name) else ""
        if server and not fault and failures[server] >= MOST_FAILURES:
            fault = f"was left for the next run, since {MOST_FAILURES} downloads in a row had failed"

        def unread(outcome: Outcome, reason: str) -> FileResult:
            return FileResult(file, "", [ProductResult(name, "", outcome, reason)])

        for delay in () if fault else (*RETRY_DELAYS, None):
            try:
                result = self._read(file, name, turn)
                failures[server] = 0
                return result
            except (_ChangedError, RefusedError):  # only a file that shrinks fails to give its checksum
                return unread(Outcome.WAITING, "changed while it was read")
            except (FileNotFoundError, NotADirectoryError):
                return unread(Outcome.VANISHED, "was gone when its turn came")
            except OSError as error:
                fault = error.strerror or str(error)
                if delay is None or isinstance(error, PermissionError | NoAnswerError) or error.errno == errno.EISDIR:
                    failures[server] += not isinstance(error, PermissionError)
                    break
                if self._workers.stop.wait(delay):
                    raise StoppedError from None
        if server:
            return unread(Outcome.UNFETCHED, fault)
        return unread(Outcome.REFUSED, f"cannot be read: {fault}. Every run will try it again.")

    def _read(self, file: Found, name: str, turn: Turn) -> FileResult:
        cached, only = self._batch.cached.get(file.path, {}), self._batch.only.get(file.path)
        with open_source(file.path, may_hold_products) as opened:
            data = opened.data
            results = _from_cache(cached, data, name)
            if not results:
                for source, content in members(data, name, is_product):
                    results += _from_cache(cached, content, source) or [self._decode(source, content, only, turn)]
            outcomes = {result.outcome for result in results}
            costly = outcomes - {Outcome.SKIPPED} and may_hold_products(data.read(0, min(HEAD, data.size)).tobytes())
            checksum = data.checksum() if costly else ""
            if not opened.unchanged():
                raise _ChangedError
        if Outcome.UNSELECTED in outcomes:
            return FileResult(file, "", results)
        return FileResult(file, opened.signature or file.signature, results, checksum)

    def _decode(
        self, source: str, content: Data | RefusedError, only: frozenset[str] | None, turn: Turn
    ) -> ProductResult:
        _step(self._workers.stop)
        try:
            if isinstance(content, RefusedError):
                raise content
            job = _Job(content, source, only, self._batch, self._formats, self._workers.stop)
            opened = self._workers.run(job)
            if not job.takes(opened.product):
                return ProductResult(source, opened.product.name, Outcome.UNSELECTED)
            _wait_for(turn)
            if not self._workers.started:
                return self._write(job, opened)
            return self._writing.submit(copy_context().run, self._write, job, opened).result()
        except SkippedError as error:
            return ProductResult(source, "", Outcome.SKIPPED, error.reason)
        except RefusedError as error:
            return ProductResult(source, "", Outcome.REFUSED, error.reason)

    def _write(self, job: _Job, opened: _Opened) -> ProductResult:
        data, source = job.data, job.source
        product, buffered, row = opened if opened.row else job.decoded(SMALL, opened.product)
        if row:
            if self.groups[self._shared].checksums.get(product.name) not in (None, row["checksum"]):
                self._shared = self._new_group()  # rows are told apart by name, so each needs one content
            number = self._shared
        else:
            number, tally = self._new_group(), Tally()
            try:
                for piece in _pieces(product, self._formats, tally, self._workers.stop):
                    self.groups[number].add(product, piece)
            except BaseException:
                self.groups[number].abandon()
                raise
            row = product_row(product, data, source, tally)
        group = self.groups[number]
        if product.name not in group.checksums:
            for piece in buffered:
                group.add(product, piece)
            group.complete(product, row)
        kind = ProductKind(product.mission, product.type, product.version, product.decoder)
        return ProductResult(
            source,
            product.name,
            checksum=row["checksum"],
            rows=sum(each["row_count"] for each in row["row_counts"]),
            size=data.size,
            metadata=ProductMetadata(kind, product.start, product.end, tuple(row["warnings"])),
            group=number,
        )


def _wait_for(turn: Turn) -> None:
    if turn and turn.exception():  # which the batch raises, and which is no fault of this file
        raise StoppedError


def _step(stop: threading.Event) -> None:
    if stop.is_set():
        raise StoppedError
    stepped()


def _pieces(product: Product, formats: Formats, tally: Tally, stop: threading.Event) -> Iterator[PartitionedRows]:
    dates: set[str] = set()
    most = max((records.layout.max_dates for records in product.records), default=0)
    for span in spans(product):
        _step(stop)
        piece = decode(span, product, formats)
        tally.add(piece)
        parts = partitioned(product, piece)
        dates.update(partition.date for partition, _ in parts)
        if len(dates) > most:
            advice = "Its times may be damaged. If they are right, raise `max_dates` at the top of its layout file."
            raise RefusedError(f"has rows on over {most:,} dates, from {min(dates)} to {max(dates)}", None, advice)
        yield parts


def _from_cache(cached: CachedResults, content: Data | RefusedError, name: str) -> list[ProductResult]:
    known = cached.get(content.checksum(), ()) if cached and isinstance(content, Data) else ()
    return [each._replace(source=name + each.source) for each in known]
