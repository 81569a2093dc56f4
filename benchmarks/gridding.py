"""Gridding 100 million SZF samples, against reading the products with `ascat` and binning with numpy or scipy."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import orbitlake
from benchmarks.measure import Bench, agree, python, show

PRODUCTS, RECORDS = 20, 26_042
"""Of 192 samples each."""
GRIDS: dict[str, dict[str, Any]] = {"0.25deg": {"cell": "0.25deg"}, "polar": {"grid": "nsidc-north-25km"}}
PEERS = {"numpy": "0.25deg", "scipy": "0.25deg", "pyproj": "polar"}


def _write(bench: Bench, number: int) -> Path:
    from benchmarks.products import START  # which the timed process has no use for
    from orbitlake.synthetic import ascat

    start = START + np.timedelta64(37 * number, "h")
    return bench.write(f"in/{number}", ascat.pieces("SZF", start=start, records=bench.scaled(RECORDS), seed=number))


def against_ascat(bench: Bench) -> None:
    """Each process prints its seconds after the imports, its samples and their summed power."""
    import_module("ascat")
    with ProcessPoolExecutor() as pool:
        paths = list(pool.map(partial(_write, bench), range(PRODUCTS)))
    for name, chosen in (("tenth", paths[: PRODUCTS // 10]), ("lake", paths)):
        orbitlake.ingest(chosen, bench.folder / name)
    runs = {grid: partial(python, "-m", "benchmarks.gridding", bench.folder / "lake", grid) for grid in GRIDS}
    runs |= {name: partial(python, "-m", "benchmarks.grid_peer", bench.folder / "in", name) for name in PEERS}
    runs["tenth"] = partial(python, "-m", "benchmarks.gridding", bench.folder / "tenth", "0.25deg")
    costs = dict(zip(runs, bench.cheapest(*runs.values(), rounds=2), strict=True))
    printed = {name: [*map(float, cost.output.split())] for name, cost in costs.items()}
    for name, grid in PEERS.items():
        agree(np.allclose(printed[grid][1:], printed[name][1:], rtol=1e-4), f"the {grid} grid")
        ours, theirs = costs[grid].seconds, costs[name].seconds
        detail = f"{ours:.1f} s against {theirs:.1f} s, {printed[grid][1]:,.0f} samples on the grid"
        show(f"{grid}: speed / ascat with {name}, as whole processes", theirs / ours, detail)
        show("the same, less the imports", printed[name][0] / printed[grid][0], f"{printed[grid][0]:.1f} s")
    show("peak memory, MB", max(costs[grid].megabytes for grid in GRIDS))
    show("time for ten times the rows, less the imports", printed["0.25deg"][0] / printed["tenth"][0])


if __name__ == "__main__":
    import_module("orbitlake.analysis.grids.dataset")
    begun = time.perf_counter()
    with orbitlake.open(sys.argv[1]) as lake:
        made = lake.grid("ascat_szf_samples", "sigma0_full", **GRIDS[sys.argv[2]])
    power = made["count"] * 10 ** (made["mean"] / 10)
    print(time.perf_counter() - begun, int(made["count"].sum()), float(power.sum()))
