"""netCDF products: `orbitlake.read` against xarray, ingesting many, and a worker's memory on a large one."""

import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil  # type: ignore[import-untyped]
import pyarrow.parquet as pq
import xarray as xr

import orbitlake
from benchmarks.ingesting import fresh
from benchmarks.measure import Bench, Cost, agree, command, python, show, size_of
from benchmarks.passes import real_passes, write_passes
from benchmarks.reading import doubles
from orbitlake.synthetic.cryosat_netcdf import write_l1b

# For each kind of product, a table and one of its columns, which is also a variable.
_COMPARED = {
    "cryosat_l1b_netcdf": "alt_20_ku",
    "cryosat_l2i_netcdf": "alt_20_ku",
    "sentinel3_l2": "alt_01",
    "ascat_smr_netcdf": "slope40",
    "ascat_smo_netcdf": "slope40",
}


def _load(path: Path) -> xr.Dataset:
    with xr.open_dataset(path) as dataset:
        return dataset.load()


def against_xarray(bench: Bench) -> None:
    paths = sorted(bench.real.rglob("*.nc"))
    if not paths:
        print(f"  skipped: there are no netCDF products in {bench.real}")
    for path in paths:
        tables, dataset = orbitlake.read(path), _load(path)
        table = next(name for name in _COMPARED if name in tables)
        values, theirs = doubles(tables[table], _COMPARED[table]), dataset[_COMPARED[table]].values.ravel()
        agree(np.allclose(values, theirs, rtol=1e-7, atol=0, equal_nan=True), f"{path.name}, {_COMPARED[table]}")
        ours, xarrays = bench.best(partial(orbitlake.read, path), partial(_load, path), rounds=9)
        kind, version = (tables["products"][name][0] for name in ("product_type", "format_version"))
        label = f"real {kind} {version}, {path.stat().st_size / 1e6:.1f} MB: speed / xarray's"
        show(label, xarrays / ours, f"{1000 * ours:.0f} against {1000 * xarrays:.0f} ms")


def large_sarin(bench: Bench) -> None:
    path = bench.folder / "sarin.nc"
    write_l1b(path, type="SIR_SIN_1B", version="D", records=bench.scaled(60_000))
    cost = command("ingest", path, "--store", bench.folder / "lake", "--direct")
    label = f"synthetic SARin L1B, {path.stat().st_size / 1e6:.0f} MB: peak MB in ingestion"
    show(label, cost.megabytes, f"{cost.seconds:.1f} s")


# These columns of `sentinel6_l2`, one from each group, are compared with these of the peer.
_PASS_COLUMNS = {"latitude": "/data_01/latitude", "ku_ssha": "/data_01/ku/ssha", "c_swh_ocean": "/data_01/c/swh_ocean"}


def hundred_passes(bench: Bench) -> None:
    if not (originals := real_passes(bench.real)):
        print(f"  skipped: there are no Sentinel-6 passes beside {bench.real}")
        return
    source, converted = bench.folder / "in", bench.folder / "peer"
    paths = write_passes(originals, source, bench.scaled(100))

    def peer() -> Cost:
        shutil.rmtree(converted, ignore_errors=True)
        return python("-m", "benchmarks.passes_peer", source, converted)

    fresh(bench, paths[0])  # Prefect makes its database
    runs = (partial(fresh, bench, source, *options) for options in (["--direct", "--workers", 1], ["--direct"], []))
    theirs, one, direct, flow = bench.cheapest(peer, *runs)
    with orbitlake.open(bench.folder / "lake") as lake:
        columns = ", ".join(f"{name}::DOUBLE AS {name}" for name in _PASS_COLUMNS)
        ours = lake.sql(f"SELECT time, {columns} FROM sentinel6_l2 ORDER BY time").to_arrow_table()
    peers = pq.read_table(converted, columns=["/data_01/time", *_PASS_COLUMNS.values()]).sort_by("/data_01/time")
    agree(len(ours) == len(peers), "the number of rows")
    agree(np.abs(ours["time"].to_numpy() - peers["/data_01/time"].to_numpy()).max() <= np.timedelta64(1, "us"), "time")
    for name, variable in _PASS_COLUMNS.items():
        agree(np.allclose(ours[name].to_numpy(), peers[variable].to_numpy(), rtol=0, atol=1e-9, equal_nan=True), name)

    what = f"{len(paths)} passes, {size_of(source) / 1e6:.0f} MB"
    for how, cost in ((f"{what}, --direct", direct), ("the same with one worker", one), ("the same as a flow", flow)):
        show(
            f"{how}: speed / xarray's",
            theirs.seconds / cost.seconds,
            f"{cost.seconds:.1f} s against {theirs.seconds:.1f}",
        )
    own, *others = _peaks("-m", "orbitlake", "ingest", source, "--store", bench.folder / "watched", "--direct")
    show("peak MB of the run's own process", max(own, direct.megabytes), f"in the flow: {flow.megabytes:.0f}")
    show("peak MB of each other worker", max(others, default=0), f"there were {len(others)}")


def _peaks(*arguments: object) -> list[float]:
    """Sample the resident megabytes of a Python command, and of each process that it starts."""
    peaks: Counter[int] = Counter()
    run = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while run.poll() is None:
        with suppress(psutil.Error):
            peaks |= {each.pid: each.memory_info().rss for each in (run, *run.children())}
        time.sleep(0.02)
    return [peak / 1e6 for peak in peaks.values()]
