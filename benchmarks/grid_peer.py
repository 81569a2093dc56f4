"""Gridding without orbitlake: `ascat`, then numpy, scipy or pyproj. `python -m benchmarks.grid_peer IN METHOD`."""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.ascat_peer import read

Sums = np.ndarray[Any, Any]
"""For each cell: the count, and the sums of power, of decibels and of their squares."""


def _summed(cells: Any, values: Any, size: int) -> Sums:
    weights = (None, 10 ** (values / 10), values, values**2)
    return np.array([np.bincount(cells, each, size) for each in weights], float)


def _numpy(latitude: Any, longitude: Any, values: Any) -> Sums:
    return _summed(((latitude + 90) * 4).astype(int) * 1440 + (longitude * 4).astype(int) % 1440, values, 721 * 1440)


def _scipy(latitude: Any, longitude: Any, values: Any) -> Sums:
    from scipy.stats import binned_statistic_2d

    weights = [np.ones_like(values), 10 ** (values / 10), values, values**2]
    sums = binned_statistic_2d(latitude, longitude, weights, "sum", (720, 1440), ((-90, 90), (0, 360))).statistic
    return sums.reshape(4, -1)


def _pyproj(latitude: Any, longitude: Any, values: Any) -> Sums:
    import pyproj

    north = latitude > 30
    x, y = pyproj.Proj("EPSG:3411")(longitude[north].astype(float), latitude[north].astype(float))
    column, row = np.floor((x + 3_850_000) / 25e3).astype(int), np.floor((5_850_000 - y) / 25e3).astype(int)
    inside = (column >= 0) & (column < 304) & (row >= 0) & (row < 448)
    return _summed((row * 304 + column)[inside], values[north][inside], 448 * 304)


if __name__ == "__main__":
    method = {"numpy": _numpy, "scipy": _scipy, "pyproj": _pyproj}[sys.argv[2]]
    start = time.perf_counter()
    sums: Any = 0
    for path in Path(sys.argv[1]).iterdir():
        records = read(path)
        known = records["SIGMA0_FULL"] > -2000
        sums += method(*(records[name][known] for name in ("LATITUDE_FULL", "LONGITUDE_FULL", "SIGMA0_FULL")))
    print(time.perf_counter() - start, *sums[:2].sum(axis=1))
