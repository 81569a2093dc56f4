"""`orbitlake.status`: what a store holds, and what in it needs a look."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import LayoutError
from ..ingestion import staleness
from ..ingestion.ownership import displaced_by_store
from ..ingestion.summary import stale_advice
from ..layout.formats import load_formats
from ..messages import command, counted, either
from ..query.catalog import refresh_if_stale
from ..sources.scan import PathLike, Source, is_url
from ..store.commit import writing
from ..store.history import caught_up
from ..store.ledger import overview, runs
from ..store.ledger.overview import LeftOutFile, RefusedFile, RemovedProduct, SkippedFile, TableCoverage
from ..store.ledger.runs import PastRun
from ..store.location import disk_at
from ..store.reading import reading
from ..store.version import require_store
from ..text import columns, entry, plain, size_text
from . import health
from .display import Displayed
from .health import Problem

_SHOWN = 20


class WarnedProduct(NamedTuple):
    product: str
    warnings: tuple[str, ...]


def _outcome(run: PastRun) -> str:
    return ": ".join(filter(None, [run.state * (run.state != "completed"), " ".join(run.summary.splitlines())]))


@dataclass(frozen=True, repr=False)
class Status(Displayed):
    """A store's coverage and last runs, and the products and files that need a look. Times are in UTC."""

    store: str
    products: int
    size: int
    """The bytes of the Parquet files."""
    coverage: list[TableCoverage]
    runs: list[PastRun]
    stale: tuple[str, ...]
    """The products whose rows would now come out otherwise."""
    warned: list[WarnedProduct]
    removed: list[RemovedProduct]
    left_out: list[LeftOutFile]
    skipped: list[SkippedFile]
    skipped_count: int
    """This also counts the skipped members of archives that an older release did not list."""
    refused: list[RefusedFile]
    remembered_layouts: tuple[str, ...]
    """The layouts of an earlier run, by which products were judged stale because none were given."""
    notes: tuple[str, ...]
    problems: list[Problem]
    """The causes for which the health check fails."""

    @property
    def ok(self) -> bool:
        return not self.problems

    def problem_lines(self, *, refusals: bool = True) -> list[str]:
        listed = [each for each in self.problems if refusals or each.kind != "refused"]
        return [entry(kind, f"{subject}: {cause}") for kind, subject, cause in listed]

    def __str__(self) -> str:
        return self.text()

    def text(self, *, skipped: bool = False, everything: bool = False) -> str:
        """Write the command's report. It lists the `skipped` files on request, and with `everything` cuts no list."""
        lines = [f"{plain(self.store)}: {counted(self.products, 'product')}, {size_text(self.size)}"]

        def section(name: str, entries: list[str], noun: str, rest: str = "") -> None:
            shown = entries if everything or name == "skipped" else entries[:_SHOWN]
            lines.extend([f"\n{counted(len(entries), noun)}{rest}", *shown] if entries else [])
            if more := len(entries) - len(shown):
                lines.append(f"And {more:,} more; {either('`status --all`', f'`.{name}`')} lists them.")

        if self.coverage:
            rows = [(*row[:-1], size_text(row.size)) for row in self.coverage]
            lines += ["\nCoverage", columns([TableCoverage._fields, *rows])]
        if self.runs:
            lines += ["\nLast runs (UTC)", columns((r.started, r.command, _outcome(r)) for r in self.runs)]
        section("problems", self.problem_lines(refusals=False), "problem")
        advice = f". {stale_advice()}"
        if folders := list(self.remembered_layouts):
            advice += f" Give it {either(' '.join(f'--layouts {each}' for each in folders), f'`layouts={folders}`')}"
        section("stale", [entry("stale", name) for name in self.stale], "stale product", plain(advice))
        section("warned", [entry("warning", name, *texts) for name, texts in self.warned], "product", " with warnings")
        gone = [entry("removed", r.product, f"Since {r.since} UTC. It was read from {r.source}") for r in self.removed]
        section(
            "removed", gone, "removed product", f", which scheduled runs leave out until {command('remove', undo=True)}"
        )
        left_out = [entry(row.verdict, row.source, f"{row.product} {row.reason}") for row in self.left_out]
        section("left_out", left_out, "file", " left out")
        if self.skipped and (skipped or everything):
            section("skipped", [entry("skipped", *row) for row in self.skipped], "skipped file")
        elif self.skipped_count or skipped:
            hint = f"; {either('`status --skipped`', '`.skipped`')} lists them" * bool(self.skipped_count)
            lines.append(f"\n{counted(self.skipped_count, 'skipped file')}{hint}")
        lines.append(f"\n{counted(len(self.refused), 'refused file')}")
        lines += [entry("refused", row.source, row.reason, f"Since {row.since} UTC.") for row in self.refused]
        return "\n".join([*lines, *map(plain, self.notes)])


def status(
    store: PathLike = "lake", *, layouts: Iterable[PathLike] = (), sources: Iterable[Source] = (), dismiss: bool = False
) -> Status:
    """Report a store's coverage, its last runs, and the products and files that need a look.

    Products are judged stale by `layouts`, or else by those of the last run that had any, where they still lie.
    `sources` are the configured ones, which may set `max_silence`. `dismiss` first forgets the failures that stand.
    """
    disk, notes = disk_at(store), []
    given = [os.fspath(each) for each in ([layouts] if isinstance(layouts, str | os.PathLike) else layouts)]
    if dismiss:
        require_store(disk)
        with writing(disk, "dismiss", lambda _: None) as writer, writer.commit():
            runs.dismiss(writer.ledger)
    refresh_if_stale(disk)
    configured = list(sources)
    with reading(disk) as ledger, caught_up(disk, ledger) as history:
        refused = health.standing_refusals(ledger, configured)
        remembered = [] if given else list(filter(os.path.isdir, json.loads(ledger.fact("layouts") or "[]")))
        try:
            formats = load_formats(given or remembered, displaced_by_store(ledger, given or remembered))
        except LayoutError as error:
            if given:
                raise
            notes.append(f"The layouts of the last run cannot be read, so their products are not checked: {error}")
            formats = load_formats((), displaced_by_store(ledger, ()))
        coverage, unsaved = overview.coverage(ledger), staleness.unsaved(disk, ledger, formats)
        return Status(
            store=disk.root,
            products=overview.product_count(ledger),
            size=sum(row.size for row in coverage),
            coverage=coverage,
            runs=runs.last(history),
            stale=tuple(sorted(staleness.stale(ledger, formats, unsaved))),
            warned=[WarnedProduct(*each) for each in staleness.warned(ledger, unsaved).items()],
            removed=overview.removed(ledger),
            left_out=[row for row in overview.left_out(ledger) if is_url(row.path) or os.path.exists(row.path)],
            skipped=overview.skipped(ledger),
            skipped_count=overview.skipped_count(ledger),
            refused=refused,
            remembered_layouts=tuple(remembered),
            notes=tuple(notes),
            problems=list(health.problems(disk, ledger, history, refused, configured)),
        )
