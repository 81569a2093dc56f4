"""Ingestion: speed, scaling, memory and the size of the store."""

import shutil
from functools import partial
from pathlib import Path

import duckdb
import numpy as np

import orbitlake
from benchmarks.measure import Bench, Cost, agree, command, python, show, size_of
from benchmarks.products import START, USUAL
from orbitlake.synthetic import ascat, cryosat


def fresh(bench: Bench, source: Path, *options: object) -> Cost:
    """The whole command, into a new store."""
    shutil.rmtree(bench.folder / "lake", ignore_errors=True)
    return command("ingest", source, "--store", bench.folder / "lake", *options)


def flow_against_direct(bench: Bench, source: Path, what: str) -> None:
    tiny = bench.write("tiny", [cryosat.cal2()])
    first = fresh(bench, tiny).seconds
    runs = [partial(fresh, bench, path, *options) for path in (tiny, source) for options in ([], ["--direct"])]
    tiny_flow, tiny_direct, flow, direct = (cost.seconds for cost in bench.cheapest(*runs))
    start_up = tiny_flow - tiny_direct
    show("Prefect's start-up, seconds", start_up, f"{first - tiny_direct:.1f} s when it must first make its database")
    detail = f"{flow:.1f} s against {direct:.1f} s"
    show(f"{what}: flow's time less start-up / --direct's", (flow - start_up) / direct, detail)


def _szf(bench: Bench, products: int, version: int = 11) -> Path:
    source, records = bench.folder / "in", USUAL[f"SZF {version}"][0]
    for number in range(products):
        start = START + np.timedelta64((40 if version == 11 else 37 * 60) * number, "m")
        pieces = ascat.pieces("SZF", version=version, start=start, records=bench.scaled(records), seed=number)
        bench.write(f"in/{number}", pieces)
    return source


def szf_archive(bench: Bench) -> None:
    for version in (11, 13):
        _against_ascat(bench, _szf(bench, 10, version), f"SZF {version}")


def _against_ascat(bench: Bench, source: Path, kind: str) -> None:
    size = size_of(source) / 1e6

    def peer() -> Cost:
        shutil.rmtree(bench.folder / "peer", ignore_errors=True)
        return python("-m", "benchmarks.ascat_peer", source, bench.folder / "peer")

    tiny = partial(fresh, bench, bench.write("tiny", [cryosat.cal2()]), "--direct")
    direct = partial(fresh, bench, source, "--direct", "--workers")
    empty, theirs, one, two = bench.cheapest(tiny, peer, partial(direct, 1), partial(direct, 2))
    fixed = empty.seconds
    ours = orbitlake.open(bench.folder / "lake").sql("SELECT count(*), avg(latitude) FROM ascat_szf_samples").fetchall()
    peers = duckdb.read_parquet(f"{bench.folder}/peer/*").aggregate("count(*), avg(LATITUDE_FULL)").fetchall()
    agree(np.allclose(ours, peers, rtol=0, atol=1e-4), "the stored latitudes")

    rates = f"{size / two.seconds:.0f} against {size / theirs.seconds:.0f} MB/s"
    show(f"{size:.0f} MB of {kind}: speed / ascat and pyarrow's", theirs.seconds / two.seconds, rates)
    show("two workers' speed / one's", one.seconds / two.seconds, f"one: {size / one.seconds:.0f} MB/s")
    steady = f"one: {size / (one.seconds - fixed):.0f} MB/s, two: {size / (two.seconds - fixed):.0f} MB/s"
    show(f"the same, less {fixed:.1f} s of start-up", (one.seconds - fixed) / (two.seconds - fixed), steady)
    peer_size = f"ascat and pyarrow: {size_of(bench.folder / 'peer') / 1e6 / size:.2f}"
    parquet = f"Parquet alone: {size_of(bench.folder / 'lake', '*.parquet') / 1e6 / size:.4f}; {peer_size}"
    show("store's size / products'", size_of(bench.folder / "lake") / 1e6 / size, parquet)
    show("peak memory of one worker, MB", one.megabytes, f"two in one process: {two.megabytes:.0f}")


def szf_flow(bench: Bench) -> None:
    flow_against_direct(bench, _szf(bench, 5), "SZF")


def each_format(bench: Bench) -> None:
    for kind, (records, make) in USUAL.items():
        usual, large = (bench.write(f"{times}", make(times * bench.scaled(records))) for times in (1, 10))
        costs = [fresh(bench, path, "--direct", "--workers", 1) for path in (usual, large)]
        shutil.rmtree(bench.folder / "lake")
        timings = []
        for path in (usual, large):
            timings.append(tuple(map(float, python("-m", "benchmarks.limit", path, bench.folder).output.split())))
        for path, cost, (ours, limit) in zip((usual, large), costs, timings, strict=True):
            detail = f"{ours:.3f} s against {limit:.3f} s; peak {cost.megabytes:.0f} MB"
            show(f"{kind}, {path.stat().st_size / 1e6:.2f} MB: time / pyarrow's alone", ours / limit, detail)


def one_gigabyte(bench: Bench) -> None:
    path = bench.write("szf", USUAL["SZF 11"][1](bench.scaled(24_100)))
    show(f"SZF of {path.stat().st_size / 1e6:.0f} MB: peak memory, MB", fresh(bench, path, "--direct").megabytes)


def _sparse_size(bench: Bench) -> None:
    """Two tiles of a few rows a day, over years, make a tiny file for each date."""
    tiles, store = sorted((bench.real.parent / "more-data/imos").glob("*.nc")), bench.folder / "sparse"
    if not tiles or bench.scale < 1:
        return
    command("draft", *tiles, "--output", bench.folder / "imos", "--table", "imos", "--mission", "imos")
    command("ingest", *tiles, "--layouts", bench.folder / "imos", "--store", store, "--direct")
    orbitlake.compact(store)
    files = [path.read_bytes() for path in (store / "imos").rglob("*.parquet")]
    total, footers = sum(map(len, files)), sum(int.from_bytes(file[-8:-4], "little") for file in files)
    detail = f"{total / 1e6:.1f} MB in {len(files)} files, of which {footers / total:.0%} is footers"
    show("real IMOS tiles: Parquet's size / products'", total / sum(tile.stat().st_size for tile in tiles), detail)
    show("a tiny file's footer, kB", footers / len(files) / 1e3)


def real_store_size(bench: Bench) -> None:
    paths = list(bench.real.glob("cryosat-*/*.DBL"))
    if not paths:
        print(f"  skipped: no real products in {bench.real}")
        return
    store, raw = bench.folder / "lake", sum(path.stat().st_size for path in paths)
    orbitlake.ingest(paths, store)
    parquet = size_of(store, "*.parquet")
    detail = f"{raw / 1e6:.1f} MB of products; ledger and catalog add {(size_of(store) - parquet) / 1e6:.2f} MB"
    show("real FDM and L1B: Parquet's size / products'", parquet / raw, detail)
    _sparse_size(bench)
