"""Files that are dated in the future. Such a date says nothing of when they were written."""

import time

from ..sources.scan import Found
from ..store.ledger import Ledger, overview, products
from .conflicts import WRITTEN_EARLIER

SKEW = 60.0
"""Two machines' clocks may differ by this many seconds, and nobody needs to hear of it."""
_EARLIEST = -1.0


def is_future(modified: float | None) -> bool:
    return modified is not None and modified > time.time() + SKEW


def arrival_time(file: Found) -> float:
    """Give the time by which a file competes with stored content. No file was written later than it is seen."""
    now = time.time()
    return file.modified if file.modified <= now else min(file.changed or now, now)


def stored_time(modified: float | None) -> float | None:
    """Give the time by which stored content competes. With a date in the future, it gives way to any correction."""
    return _EARLIEST if is_future(modified) else modified


def misjudged(ledger: Ledger) -> list[overview.LeftOutFile]:
    """List the files that an earlier release left out as older than a date in the future."""
    older = (each for each in overview.left_out(ledger) if WRITTEN_EARLIER in each.reason)
    return [each for each in older if is_future(products.source_modified(ledger, each.product))]
