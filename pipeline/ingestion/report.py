"""A run's report, which says what became of each file."""

from dataclasses import dataclass, field
from enum import StrEnum, auto

from ..messages import counted


class Outcome(StrEnum):
    """Each member equals its name in lower case, and prints as that text."""

    INGESTED = auto()
    REPLACED = auto()
    REFRESHED = auto()
    UNCHANGED = auto()
    PART = auto()
    OLDER = auto()
    KEPT_OUT = auto()
    SKIPPED = auto()
    REFUSED = auto()
    WAITING = auto()
    VANISHED = auto()
    UNSELECTED = auto()
    STALE = auto()
    UNFETCHED = auto()

    def __repr__(self) -> str:
        return repr(self.value)


TAKEN = (Outcome.INGESTED, Outcome.REPLACED, Outcome.REFRESHED)
"""The outcomes of a product that went in."""


@dataclass(frozen=True)
class Finding:
    """The outcome of one file, or of one member of an archive."""

    source: str
    outcome: Outcome
    product: str = ""
    reason: str = ""
    rows: int = 0
    size: int = 0
    warnings: tuple[str, ...] = ()


@dataclass
class Report:
    ingested: int = 0
    """Products that went in, the replaced and the refreshed included."""
    replaced: int = 0
    unchanged: int = 0
    """Products that the store already had."""
    skipped: int = 0
    """Foreign files, and products of unsupported types."""
    refused: int = 0
    """Products refused by this run."""
    still_refused: int = 0
    """Products refused before, and unchanged since."""
    waiting: int = 0
    """Files that are still being written."""
    unselected: int = 0
    """Products outside the missions or dates asked for."""
    rows: int = 0
    size: int = 0
    """Bytes of the ingested products."""
    seconds: float = 0.0
    findings: list[Finding] = field(default_factory=list, repr=False)
    """The outcome of each file that this run opened, except the foreign ones."""
    refreshed: int = 0
    """Stale products that were decoded again."""
    parts: int = 0
    """Files left out because they hold only a part of a stored product."""
    older: int = 0
    """Files that this run left out because the store has newer content of their product."""
    kept_out: int = 0
    """Removed products that a scheduled run found and left out."""
    vanished: int = 0
    """Files that were listed, and gone when their turn came."""
    stale: int = 0
    """Products in the whole store that the present layouts and code would decode otherwise."""
    overlapping: int = 0
    """Ingested products that share a stretch of time with another of their mission and type."""
    notes: list[str] = field(default_factory=list)
    """Sentences that explain the counts."""
    fetched: int = 0
    """Files that were copied from the sources' mirrors."""
    fetch_errors: list[str] = field(default_factory=list)
    """Each remote, folder or file that could not be listed or fetched, with the cause."""

    @property
    def ok(self) -> bool:
        return not (self.refused or self.vanished or self.fetch_errors)

    @property
    def refusals(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.outcome == Outcome.REFUSED]

    def add(self, finding: Finding, *, listed: bool = True) -> None:
        if finding.outcome == Outcome.UNFETCHED:
            self.fetch_errors.append(f"{finding.source}: {finding.reason}")
        else:
            add_count(self, finding.outcome, 1)
        if finding.outcome in TAKEN:
            self.ingested += finding.outcome != Outcome.INGESTED
            self.rows += finding.rows
            self.size += finding.size
        if listed:
            self.findings.append(finding)

    def __str__(self) -> str:
        again = _counts({"replaced": self.replaced, "refreshed": self.refreshed})
        always = [
            f"{self.ingested:,} ingested" + (f" ({', '.join(again)})" if again else ""),
            f"{self.unchanged:,} unchanged",
            f"{self.skipped:,} skipped",
            f"{self.refused:,} refused",
        ]
        others = {
            "refused before": self.still_refused,
            "still being written": self.waiting,
            "not selected": self.unselected,
            "left out as part of a stored product": self.parts,
            "left out as older than the stored product": self.older,
            "kept out since removal": self.kept_out,
            "vanished during the run": self.vanished,
        }
        sentences = [", ".join(always + _counts(others))]
        if self.fetched:
            errors = f", with {counted(len(self.fetch_errors), 'error')}" if self.fetch_errors else ""
            sentences.append(f"{counted(self.fetched, 'file')} fetched{errors}")
        elif self.fetch_errors:
            sentences.append(f"{counted(len(self.fetch_errors), 'error')} in fetching")
        if self.overlapping:
            sentences.append(f"{counted(self.overlapping, 'product')} with an overlap in time")
        if self.stale:
            sentences.append(f"{counted(self.stale, 'stale product')} in the store")
        return "; ".join(sentences)


def add_count(report: Report, outcome: Outcome, number: int) -> None:
    name = "parts" if outcome == Outcome.PART else outcome
    setattr(report, name, getattr(report, name) + number)


def _counts(counts: dict[str, int]) -> list[str]:
    return [f"{count:,} {label}" for label, count in counts.items() if count]
