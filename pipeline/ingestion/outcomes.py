"""Deciding each product's outcome against what the store has. No other module decides one, or changes one later."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..layout.fingerprint import BY_USER
from ..layout.formats import Formats
from ..sources.scan import printable
from ..store.commit import Writer
from ..store.ledger import products, removals, source_files
from ..store.ledger.products import ProductKind, ProductMetadata
from ..store.ledger.source_files import Verdict
from ..store.parquet.files import StoredFile
from .batch import BatchResult, FileResult, ProductResult
from .conflicts import REPLACE_ADVICE, WRITTEN_EARLIER, Content, resolve_conflict
from .future import arrival_time, is_future, misjudged, stored_time
from .ownership import Ownership
from .report import TAKEN, Finding, Outcome
from .request import RunMode
from .staleness import is_stale, sources_of

_STORED_BY_USER = (
    "differs from what a layout of your own has stored. Ingest it with those layouts, or `orbitlake remove` it first."
)


def known_outcome(verdict: Verdict) -> Outcome:
    """Give the outcome of content that has been decided before. An older file is reported as such only once."""
    return Outcome(verdict) if verdict in ("part", "kept_out") else Outcome.UNCHANGED


class Winner(NamedTuple):
    content: Content
    metadata: ProductMetadata
    group: int


class DecidedFile(NamedTuple):
    result: FileResult
    findings: list[tuple[ProductResult, Finding]]


@dataclass
class Decisions:
    files: list[DecidedFile] = field(default_factory=list)
    winners: dict[str, Winner] = field(default_factory=dict)
    """The content that goes in, by product."""
    losers: dict[tuple[str, str], tuple[Verdict, str]] = field(default_factory=dict)
    """The verdict and reason for content that stays out, by product and checksum."""


class OutcomeResolver:
    """One resolver serves a whole run, so that `replace` forces only the first content of each product."""

    def __init__(self, writer: Writer, formats: Formats, mode: RunMode, served: tuple[str, ...]) -> None:
        """`served` has the sources that are on a server or mirror one, each with a closing slash."""
        self._served = served
        self._disk, self._ledger, self._formats, self._mode = writer.disk, writer.ledger, formats, mode
        self._ownership = Ownership(writer.ledger)
        self._forced: set[str] = set()
        self._misjudged = {each.product for each in misjudged(writer.ledger)}
        self._file_times: dict[str, float] = {}
        """The times of the present batch's files, by their products' checksums."""

    def decide(self, batch: BatchResult) -> Decisions:
        staged: dict[tuple[int, str], list[StoredFile]] = {}
        for group, files in batch.staged.items():
            for file in files:
                for name in file.contents:
                    staged.setdefault((group, name), []).append(file)
        results = [(file, each) for file in batch.files for each in file.results]
        self._file_times = {each.checksum: file.file.modified for file, each in reversed(results) if each.metadata}

        decisions, findings = Decisions(), {}
        # The largest goes first, so that a part which arrives with its whole never goes in.
        for index, (source, each) in sorted(enumerate(results), key=lambda item: -item[1][1].rows):
            if each.metadata:
                findings[index] = self._decide_decoded(source, each, staged[each.group, each.product], decisions)
            else:
                outcome = each.outcome or known_outcome(each.verdict)
                findings[index] = Finding(each.source, outcome, each.product, each.reason)
        in_order = (findings[index] for index in range(len(results)))
        decisions.files = [DecidedFile(file, [(each, next(in_order)) for each in file.results]) for file in batch.files]
        return decisions

    def may_displace(self, decoder: str, stored: str) -> bool:
        """A product that a user's layout has stored never gives way to a built-in layout's."""
        return decoder.endswith(BY_USER) or not self._ownership.is_users(stored)

    def _decide_decoded(
        self, source: FileResult, result: ProductResult, files: list[StoredFile], decisions: Decisions
    ) -> Finding:
        name, metadata = result.product, result.metadata
        assert metadata
        new = Content(result.checksum, result.source, arrival_time(source.file), files)
        outcome, reason = self._outcome(name, new, metadata.kind.decoder, printable(source.file.path), decisions)
        if is_future(source.file.modified):
            new = new._replace(modified=stored_time(source.file.modified))
        if outcome == Outcome.REFRESHED:  # it is as old as it was, even if its file has been copied since
            new = new._replace(modified=self._modified(name) or new.modified)
        if outcome in TAKEN:
            decisions.winners[name] = Winner(new, metadata, result.group)
            decisions.losers.pop((name, new.checksum), None)
        warnings = metadata.warnings if outcome in TAKEN else ()
        return Finding(result.source, outcome, name, reason, result.rows, result.size, warnings)

    def _outcome(self, name: str, new: Content, decoder: str, path: str, decisions: Decisions) -> tuple[Outcome, str]:
        if self._mode.keeps_out and removals.is_kept_out(self._ledger, name):
            decisions.losers[name, new.checksum] = ("kept_out", "")
            return Outcome.KEPT_OUT, ""
        stored = decisions.winners[name].content if name in decisions.winners else self._stored(name)
        if stored and not self.may_displace(decoder, name):
            return (Outcome.UNCHANGED, "") if stored.checksum == new.checksum else (Outcome.REFUSED, _STORED_BY_USER)
        forced = self._mode.replace and name not in self._forced
        if forced:
            self._forced.add(name)
        if stored is None:
            return Outcome.INGESTED, ""
        if stored.checksum == new.checksum:
            other_decoder = forced and decoder != self._ownership.decoder_of(name)
            refreshed = other_decoder or (stored.stale and self._mode.refresh)
            return (Outcome.REFRESHED if refreshed else Outcome.UNCHANGED), ""
        if forced:
            reason = f"was set aside on request for {new.source}. {REPLACE_ADVICE}"
            known = {stored.checksum, *(each.checksum for each in source_files.holdings_of(self._ledger, name))}
            for checksum in filter(None, known):
                decisions.losers[name, checksum] = ("older", reason)
        if forced or not stored.checksum:
            return Outcome.REPLACED, f"takes the place of other content from {stored.source}"
        return self._conflict_outcome(name, stored, new, path, decisions)

    def _conflict_outcome(
        self, name: str, stored: Content, new: Content, path: str, decisions: Decisions
    ) -> tuple[Outcome, str]:
        holdings, losers = source_files.holdings_of(self._ledger, name), decisions.losers
        held = {each.checksum for each in holdings if each.path == path}
        rewritten = held == {stored.checksum} or (not held and stored.source == new.source)
        # Content that has lost stays out under any path and time, or a copy of an old file would bring it back.
        for each in () if rewritten or self._mode.replace else holdings:
            unfair = name in self._misjudged and WRITTEN_EARLIER in each.reason
            if each.checksum == new.checksum and each.verdict in ("older", "part") and not unfair:
                losers[name, new.checksum] = (each.verdict, each.reason)
                return known_outcome(each.verdict), each.reason
        if not stored.files:
            modified = self._modified(name) or stored_time(self._file_times.get(stored.checksum))
            stored = stored._replace(files=self._ledger.files_of([name]), modified=modified)
        if rewritten and f"{path}/".startswith(self._served):  # a server's present file is the later, whatever its date
            stored = stored._replace(modified=None)
        new_wins, verdict, reason = resolve_conflict(self._disk, name, stored, new, rewritten=rewritten)
        if new_wins:
            relation = "only a part of" if verdict == "part" else "older than"
            losers[name, stored.checksum] = (verdict, f"is {relation} the content from {new.source}. {REPLACE_ADVICE}")
            return Outcome.REPLACED, reason
        losers[name, new.checksum] = (verdict, reason)
        return (Outcome.REFUSED if verdict == "cut" else Outcome(verdict)), reason

    def _stored(self, name: str) -> Content | None:
        """Describe the stored content, without the files and the time that only a conflict needs."""
        if not (row := products.find(self._ledger, name)):
            return None
        stale = False
        if row.mission:
            kind = ProductKind(row.mission, row.type or "", row.version or "", self._ownership.decoder_of(name))
            stale = is_stale(self._formats, kind)
        return Content(row.checksum or "", row.source, None, (), stale)

    def _modified(self, name: str) -> float | None:
        """Give the time of the stored content's file. A rebuilt ledger has lost it, but the file may still tell it."""
        known = products.source_modified(self._ledger, name)
        return stored_time(known or min((file.modified for file in sources_of(self._ledger, name, {})), default=None))
