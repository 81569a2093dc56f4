"""Refusing a grid that memory cannot hold, before the work is done."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import duckdb
import numpy as np

from ...errors import UsageError
from ...messages import option
from ..quantity import Quantity
from ..selection import Selection
from .binning import GridDefinition, measured, over_cells
from .periods import Period

_FIRST_ROWS = 100_000
_CELL_BYTES = 128
"""No cell's running totals take more."""
_BYTES = {"KiB": 2**10, "MiB": 2**20, "GiB": 2**30, "TiB": 2**40, "PiB": 2**50}


class MemoryLimit:
    """A grid may take half of what DuckDB allows itself, which heeds a container's limit and `SET memory_limit`."""

    def __init__(self, selection: Selection, variables: int) -> None:
        self._connection = selection.lake.session.connection
        asked = ", ".join(f"current_setting('{name}')" for name in ("memory_limit", "threads", "perfect_ht_threshold"))
        ((limit, self._threads, self._bits),) = self._connection.execute(f"SELECT {asked}").fetchall()
        number, _, unit = limit.partition(" ")
        self._room, self._variables = float(number) * _BYTES.get(unit, 1) / 2, variables

    @contextmanager
    def indexing(self) -> Iterator[None]:
        """Let DuckDB gather up to a million cells in an array for each thread, which is quicker than a hash table."""
        bits = int(math.log2(max(self._room / 4 / self._threads / _CELL_BYTES, 1)))
        self._connection.execute(f"SET perfect_ht_threshold = {min(bits, 20)}")
        try:
            yield
        finally:
            with suppress(duckdb.Error):  # a failed query may have aborted the user's transaction
                self._connection.execute(f"SET perfect_ht_threshold = {self._bits}")

    def _bytes(self, periods: float, rows: float, columns: float) -> float:
        """Count a grid's bytes, with a latitude and a longitude for each cell."""
        return 8.0 * rows * columns * (periods * self._variables + 2)

    def holds(self, periods: float, rows: float, columns: float) -> bool:
        return self._bytes(periods, rows, columns) <= self._room

    def require(self, periods: int, rows: int, columns: int) -> None:
        if not self.holds(periods, rows, columns):
            shape = f"{columns:,} by {rows:,} cells" + (f" for {periods:,} periods or groups" if periods > 1 else "")
            raise UsageError(
                f"the grid is too large for memory: at least {shape} would take "
                f"{self._bytes(periods, rows, columns) / 1e9:,.1f} GB, and there is room for {self._room / 1e9:,.1f}. "
                f"Take a larger {option('cell')}, a longer {option('every')}, "
                f"or fewer places or dates with {option('where')}."
            )


def _greatest(definition: GridDefinition) -> tuple[float, float]:
    """Estimate the most rows and columns that any data could need."""
    if definition.x.cells and definition.y.cells:
        return len(definition.y.cells), len(definition.x.cells)
    x, y = definition.projection.project(*definition.projection.domain.mesh())
    if not np.isfinite(x + y).all():
        return np.inf, np.inf
    return 1.1 * float(np.ptp(y)) / definition.y.step + 2, 1.1 * float(np.ptp(x)) / definition.x.step + 2


def require_memory(
    memory: MemoryLimit,
    selection: Selection,
    quantity: Quantity,
    definition: GridDefinition,
    period: Period | None,
    by: Sequence[str],
) -> None:
    """Refuse a grid that is too large. Read no rows if any data would fit, then the first few, and only then all."""
    if not by and memory.holds(period.most(selection) if period else 1, *_greatest(definition)):
        return
    fixed = (len(definition.y.cells), len(definition.x.cells)) if definition.x.cells and definition.y.cells else None
    if fixed:
        memory.require(1, *fixed)
    rows = measured(selection, quantity, period, by)
    layers = [*["period"] * bool(period), *(f"k{number}" for number in range(len(by)))]
    extent = f"""SELECT 1::DOUBLE {"".join(f" * count(DISTINCT {each})" for each in layers)} AS periods,
        max(y) - min(y) + 1 AS rows, max(x) - min(x) + 1 AS columns
        FROM _placed WHERE isfinite(x + y) AND value IS NOT NULL HAVING count(*) > 0"""
    for some in (f"(FROM {rows} LIMIT {_FIRST_ROWS})", rows):
        for periods, *shape in zip(*over_cells(selection, some, definition, extent).values(), strict=True):
            memory.require(int(periods), *(fixed or map(int, shape)))
