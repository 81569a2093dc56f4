"""Bringing `_editions/` up to date, after a writer has changed the store."""

from bisect import bisect_left
from collections.abc import Iterator

import msgspec
import numpy as np
import pyarrow as pa

from ...layout.formats import load_formats
from ...layout.rows import from_rows
from ...progress import stepped
from ...store.disk import Disk
from ...store.ledger import Ledger, listings
from ..files.extent import iso_date
from ..files.snapshot import LONGEST_FACT, Snapshot
from .months import FOLDER, REPEATS, OverlapFinder, digest, month_name, packed, write_month

_INDEX = f"{FOLDER}/index.json"
"""This file says what each month was made from, and into."""
_KINDS = ("spans", "repeats")


def _folder_state(disk: Disk, ledger: Ledger) -> str:
    """Digest the folder's state. The catalog relies on it, so a lost, cut or restored file must show."""
    rules = load_formats().fingerprint()  # a change in a user's rules brings a new generation
    return digest(rules, ledger.fact("generation"), disk.read(_INDEX), sorted(disk.sizes(FOLDER).items()))


def overlaps_are_current(disk: Disk, ledger: Ledger) -> bool:
    return ledger.fact("editions") == _folder_state(disk, ledger)


def _with_sizes(state: str, name: str, sizes: dict[str, int]) -> str:
    return digest(state, [sizes.get(f"{FOLDER}/{name}.{kind}") for kind in _KINDS])


def _days(month: str) -> tuple[int, int]:
    first, following = (np.datetime64(month) + np.arange(2)).astype("M8[D]").astype(int).tolist()
    return first, following - 1


def _states(ledger: Ledger, reach: int, rules: str) -> Iterator[tuple[str, str, str]]:
    """Yield each mission and month, with a digest of the `products` files that bear on it."""
    files = [(file.mission, file.date, file.path) for file in listings.of_table(ledger, "products")]
    for mission, month in sorted({(mission, date[:7]) for mission, date, _ in files}):
        first, last = _days(month)
        start, stop = (bisect_left(files, (mission, iso_date(day))) for day in (first - reach, last + reach + 1))
        yield mission, month, digest(rules, " ".join(path for _, _, path in files[start:stop]))


def _index(disk: Disk) -> dict[str, str]:
    try:
        return msgspec.json.decode(disk.read(_INDEX) or b"", type=dict[str, str])
    except msgspec.DecodeError:
        return {}


def update_overlaps(disk: Disk, ledger: Ledger) -> None:
    """Update each month that has changed. One with an unreadable file is left for the next time."""
    if overlaps_are_current(disk, ledger):
        return
    now, before, sizes = Snapshot(disk, ledger), _index(disk), disk.sizes(FOLDER)
    states, longest = dict[str, str](), now.longest
    for mission, month, state in _states(ledger, now.reach, now.rules.digest):
        name, days = month_name(mission, month), _days(month)
        blank = month_name(mission, "none")
        if blank not in states and before.get(blank) != _with_sizes("empty", blank, sizes):
            disk.write(f"{FOLDER}/{blank}.repeats", packed(from_rows([], REPEATS)))  # a glob must match something
        states |= {blank: "empty", name: state}
        if before.get(name) != _with_sizes(state, name, sizes):
            try:
                found = OverlapFinder(now.listing(ledger, now.tables, [days])).month(mission, days)
            except (OSError, pa.ArrowException):
                states[name] = ""
                continue
            write_month(disk, name, found)
            stepped()
            longest = max([longest, *(span.end - span.start for span in found.spans)])
    there = {path.removeprefix(f"{FOLDER}/").rpartition(".")[0] for path in sizes if path.endswith(_KINDS)}
    disk.delete([f"{FOLDER}/{name}.{kind}" for name in there - states.keys() for kind in _KINDS])
    if longest > now.longest:
        with ledger.transaction():
            ledger.set_fact(LONGEST_FACT, longest)
            ledger.bump_generation()
        disk.delete([_INDEX])
        update_overlaps(disk, ledger)
        return
    sizes = disk.sizes(FOLDER)
    states = {name: state and _with_sizes(state, name, sizes) for name, state in states.items()}
    if states != before or not states:
        disk.write(_INDEX, msgspec.json.encode(states))
    if all(states.values()):
        with ledger.transaction():
            ledger.set_fact("editions", _folder_state(disk, ledger))
