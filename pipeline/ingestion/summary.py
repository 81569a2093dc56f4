"""Completing a run's report with the stale products, the overlaps, and the notes that explain its counts."""

from collections.abc import Iterable, Mapping, Sequence

from ..containers.netcdf.identity import NEAR_MATCH
from ..layout.fingerprint import BY_USER
from ..layout.formats import Formats
from ..layout.names import plain_name
from ..messages import command, counted, option
from ..sources.scan import Found
from ..store.ledger import Ledger, products
from ..store.ledger.products import ProductMetadata
from . import staleness
from .report import Finding, Outcome, Report

_NAMED = 10
_SECOND = 1_000_000


def stale_advice() -> str:
    return (
        f"The present layouts would give other values than the store has. {command('ingest', refresh=True)} mends that."
    )


def complete_report(
    report: Report, ledger: Ledger, formats: Formats, asked: Mapping[str, Sequence[Found]]
) -> list[Finding]:
    """Return a finding for each product that was `asked` to be refreshed, and is still stale."""
    _note(report, [f"Could not fetch {error}" for error in report.fetch_errors])
    parts = [f"{each.source} {each.reason}" for each in report.findings if each.outcome == Outcome.PART]
    _note(report, parts)
    if report.parts and not parts:
        report.notes.append(f"A part never replaces the whole product unasked. {command('status')} lists the files.")
    _note(report, _near_matches(report.findings))
    if any(_shares_name(each, ledger) for each in report.findings):
        report.notes.append(
            "Files that get the same name are one product. If they are not, draft again with a sample of each, or with "
            f"{option('name', 'ATTRIBUTE')} for the attribute that tells them apart."
        )
    if report.kept_out:
        undo = command("remove", undo=True)
        report.notes.append(f"{command('status')} lists the removed products, and {undo} lets them in again.")
    if report.vanished:
        cause = f"{counted(report.vanished, 'file')} went away between the listing and the reading"
        report.notes.append(f"{cause}. If the folder was renamed or unmounted, run again on its new place.")
    own = set(formats.users_tables)
    if report.unchanged and own and own.isdisjoint(table for table, _ in ledger.used_schemas()):
        report.notes.append(
            f"Your layouts' tables have no rows ({', '.join(sorted(map(plain_name, own)))}). "
            "A product that other layouts have read is not read again: "
            f"use another store, or {option('replace', True)}."
        )

    overlaps = _overlaps(ledger, (each.product for each in report.findings if each.outcome == Outcome.INGESTED))
    report.overlapping = len(overlaps)
    _note(
        report,
        [f"{one} overlaps {other}." for one, other in sorted({tuple(sorted(pair)) for pair in overlaps.items()})],
    )
    if overlaps:
        report.notes.append("Tables keep the rows of both; the analysis views give each measurement once.")

    stale = staleness.stale(ledger, formats, {})
    report.stale = len(stale)
    left = []
    for name in sorted(stale.keys() & asked):
        cause = "its source no longer gives it" if asked[name] else "its source is gone"
        stored = products.find(ledger, name)
        assert stored
        left.append(Finding(stored.source, Outcome.STALE, name, f"keeps its stale rows: {cause}"))
    report.findings += left
    _note(report, [f"{each.product} {each.reason}." for each in left])
    if left:
        report.notes.append(f"If the sources have moved, name their new place with {command('ingest', refresh=True)}.")
    if len(stale) > len(left):
        report.notes.append(stale_advice())
    return left


def _near_matches(findings: Iterable[Finding]) -> list[str]:
    """Name the first file for each way in which skipped files differ from a family."""
    sources: dict[str, list[str]] = {}
    for each in findings:
        if each.outcome == Outcome.SKIPPED and each.reason.startswith(NEAR_MATCH):
            sources.setdefault(each.reason, []).append(each.source)
    return [
        f"Skipped {first}{f' and {len(others):,} more like it' * bool(others)}: it {reason}."
        for reason, (first, *others) in sources.items()
    ]


def _shares_name(finding: Finding, ledger: Ledger) -> bool:
    """Tell whether a user's layout gave this file the name of another, so that one of the two was dropped."""
    if finding.outcome not in (Outcome.REPLACED, Outcome.OLDER) or finding.source in finding.reason:
        return False
    stored = products.metadata_of(ledger, finding.product)
    return bool(stored and stored.kind.decoder.startswith("netcdf") and stored.kind.decoder.endswith(BY_USER))


def _overlaps(ledger: Ledger, names: Iterable[str]) -> dict[str, str]:
    """Map each of these products that shares time with another of its mission and type to one such other."""
    new = {name: products.metadata_of(ledger, name) for name in names}
    groups: dict[tuple[str, str], list[ProductMetadata]] = {}
    for each in filter(None, new.values()):
        groups.setdefault((each.kind.mission, each.kind.type), []).append(each)
    found: dict[str, str] = {}
    for (mission, product_type), group in groups.items():
        times = [moment for each in group for moment in (each.start, each.end)]
        latest_stop, latest = -(1 << 63), ""
        for start, stop, name in products.spans(ledger, mission, product_type, min(times), max(times)):
            # Headers that give whole seconds may round one granule's end past the next one's start.
            slack = 0 if start % _SECOND or latest_stop % _SECOND else _SECOND
            if start + slack < latest_stop or stop <= latest_stop:
                found.setdefault(name, latest)
                found.setdefault(latest, name)
            if stop > latest_stop:
                latest_stop, latest = stop, name
    return {name: other for name, other in found.items() if name in new}


def _note(report: Report, sentences: list[str]) -> None:
    report.notes += sentences[:_NAMED]
    if len(sentences) > _NAMED:
        report.notes.append(f"And {len(sentences) - _NAMED:,} more of that kind.")
