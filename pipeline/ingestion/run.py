"""One run on a store: fetch, scan, have any kind of worker decode, commit in order, register the views."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager

from ..config.checks import check_mirror
from ..config.limits import Resources
from ..errors import OrbitlakeError, SourceError, UsageError
from ..layout.formats import load_formats
from ..query.catalog import refresh
from ..sources.scan import Found, is_url, locate, printable
from ..store.commit import Writer
from ..store.ledger import removals, source_files
from ..store.location import disk_at
from . import schemas, staleness
from .batch import Batch, BatchResult
from .checksums import ChecksumCache
from .commit import commit_batch
from .contributions import save_contributions
from .mirror import Mirror
from .outcomes import OutcomeResolver
from .ownership import displaced_by_store
from .plan import Planner, in_batches
from .report import Finding, Report
from .request import IngestRequest
from .summary import complete_report
from .worker import release_of

Decoded = Iterable[tuple[Batch, BatchResult]]


class Observer:
    """Receives news of a run as it goes. This base class ignores it."""

    def notice(self, text: str) -> None: ...

    def fetching(self, label: str, percent: float | None) -> None:
        """Hear what a mirror is doing. The label is empty once it has ended."""

    def planned(self, files: int, size: int) -> None: ...

    def committed(self, files: int, size: int, findings: list[Finding]) -> None: ...


class Run:
    def __init__(self, writer: Writer, request: IngestRequest, observer: Observer) -> None:
        self.request, self.observer, self.report = request, observer, Report()
        self.batches: list[Batch] = []
        self.missing: list[SourceError] = []
        self._writer, self._release = writer, release_of(request.layouts)
        self._displaced = displaced_by_store(writer.ledger, request.layouts)
        self._formats = load_formats(request.layouts, self._displaced)
        served = (f"{printable(locate(each.path))}/" for each in request.sources if each.mirror or is_url(each.path))
        self._resolver = OutcomeResolver(writer, self._formats, request.mode, tuple(served))
        self._fetched: set[str] = set()
        self._to_refresh: dict[str, list[Found]] = {}

    def execute(
        self,
        scan: Callable[["Run"], None],
        decode: Callable[["Run"], AbstractContextManager[Iterable[Decoded]]],
        commit: Callable[["Run", Decoded], None],
        register: Callable[["Run"], None],
        mirror: Callable[["Run"], None] | None = None,
    ) -> None:
        """Take the steps. A direct run passes this class's methods, and the flow passes tasks that call them.

        `decode` starts the workers, gives their results in the order of the batches, and stops them on leaving.
        """
        if any(source.mirror is not None or source.mirror_days is not None for source in self.request.sources):
            (mirror or Run.mirror)(self)
        scan(self)
        if self.batches:
            with decode(self) as results:
                for decoded in results:
                    commit(self, decoded)
        register(self)

    def mirror(self) -> None:
        """Fetch what is new on the sources' servers. A failure goes in the report, and what arrived is ingested."""
        for source in self.request.sources:
            try:
                check_mirror(source.path, source.mirror, source.mirror_days)
            except ValueError as error:
                raise UsageError(f"{printable(source.path)}: {error}") from None
            if source.mirror:
                mirror = Mirror(source, self.request, self.report, self.observer.fetching)
                mirror.update(self._writer.ledger)
                self._fetched |= mirror.fetched

    def scan(self) -> None:
        """Group the files to open into `batches`. A missing source fails the run only at its end."""
        ledger, replace = self._writer.ledger, self.request.mode.replace
        redecode = self._products_to_redecode()
        reopen = {printable(file.path) for files in self._to_refresh.values() for file in files}
        for name in (name for name in redecode if not self._to_refresh.get(name)):
            reopen.update(held.path for held in source_files.holdings_of(ledger, name))
        planner = Planner(ledger, self._release, self.report, None if replace else reopen)
        files = []
        for source in self.request.sources:
            try:
                files += planner.changed_files(source, self._fetched)
            except SourceError as error:
                self.missing.append(error)
        outside_sources: dict[Found, set[str]] = {}
        for name, places in self._to_refresh.items():
            for file in (file for file in places if printable(file.path) not in planner.seen):
                outside_sources.setdefault(file, set()).add(name)
        files += outside_sources

        cache = ChecksumCache(ledger, self._release, redecode)
        for group in in_batches(files):
            cached = {file.path: known for file in group if not replace and (known := cache.lookup(file))}
            only = {file.path: frozenset(outside_sources[file]) for file in group if file in outside_sources}
            task = (self.request.layouts, self.request.selection, self._release, cached, only, self._displaced)
            self.batches.append(Batch(self._writer.disk.root, group, *task))
        planner.note_listings()
        self.observer.planned(len(files), sum(file.size for file in files))

    def _products_to_redecode(self) -> set[str]:
        """Find the stale products to refresh and the removed ones to bring back, though their files are known."""
        ledger = self._writer.ledger
        if self.request.mode.refresh:
            looked_at: dict[str, Found | None] = {}
            for name, metadata in staleness.stale(ledger, self._formats, {}).items():
                if self.request.selection.takes(metadata.kind.mission, metadata.start, metadata.end):
                    self._to_refresh[name] = staleness.sources_of(ledger, name, looked_at)
        return {*self._to_refresh, *(() if self.request.mode.keeps_out else removals.names(ledger))}

    def commit(self, decoded: Decoded) -> None:
        for batch, result in decoded:
            if result.release != batch.release:
                versions = f"{result.release}, and this run has {batch.release}"
                raise UsageError(f"a worker has orbitlake and layouts {versions}. Install the same on both.")
            findings = commit_batch(self._writer, self._formats, self._resolver, result, self.report)
            self.observer.committed(len(batch.files), batch.size, findings)

    def register(self) -> None:
        """Complete the report, and bring the catalog's views up to date."""
        if still_stale := complete_report(self.report, self._writer.ledger, self._formats, self._to_refresh):
            self.observer.committed(0, 0, still_stale)
        if self.missing:  # Then the run ends in an error, and no summary is shown.
            for cause in self.report.fetch_errors[:1]:
                self.observer.notice(f"Could not fetch {cause}")
        refresh(self._writer)

    def publish(self, view: str, output: str, limits: Resources) -> None:
        """Publish a view. Like a missing source, a failure fails the run only at its end."""
        from ..analysis.export.publishing import publish

        try:
            done = publish(disk_at(self.request.store), limits, view, output, self.observer.notice)
        except OrbitlakeError as error:
            self.missing.append(SourceError(f"{view} was not published: {error}"))
        else:
            self.report.notes += [f"Published {done}"] * bool(done.written or done.deleted)

    def prepare(self) -> None:
        """Bring the ledger's schemas and metadata up to this release and these layouts."""
        schemas.register(self._writer, self._formats, self.request.layouts, self._release, self.observer.notice)
        save_contributions(self._writer, self._formats, self.observer.notice)
        staleness.save_unsaved(self._writer.disk, self._writer.ledger, self._formats)
