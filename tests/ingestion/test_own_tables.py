"""A user's table and a built-in one of its name, in one store."""

import pickle
import shutil
from collections import Counter

import pyarrow.parquet as pq
import pytest

import orbitlake
from orbitlake.ingestion.opening import open_run
from orbitlake.ingestion.request import IngestRequest
from orbitlake.ingestion.run import Observer
from orbitlake.ingestion.worker import stage
from orbitlake.layout.ownership import table_in
from orbitlake.store.location import disk_at
from orbitlake.store.reading import reading
from tests.layout.own_families import copied_family, own_family, own_product
from tests.store.stores import compact, faults, fdm, name_of, put

pytestmark = pytest.mark.usefixtures("no_catalog")

USER_FIRST = {("cryosat_fdm", "user"): 10, ("builtin.cryosat_fdm", "built in"): 12}
BUILT_IN_FIRST = {("user.cryosat_fdm", "user"): 10, ("cryosat_fdm", "built in"): 12}


def held(store, table="cryosat_fdm"):
    """Rows by folder and owner, on which the ledger, the files and `row_counts` must agree."""

    def key(folder, schema):
        return folder, "built in" if table_in(folder, schema).built_in else "user"

    by_ledger, by_files, promised, found = Counter(), Counter(), Counter(), Counter()
    with reading(disk_at(store)) as ledger:
        schemas = ledger.schemas_in_use()
        for folder, version, rows, path in ledger.query("SELECT table_name, schema, rows, path FROM files"):
            by_ledger[key(folder, schemas[folder, version])] += rows
            assert path.startswith(f"{folder}/")
    for path in store.glob("*/mission=*/*/*.parquet"):
        rows, folder = pq.ParquetFile(path).read(), path.parents[2].name
        by_files[key(folder, rows.schema)] += len(rows)
        found[folder] += len(rows)
        for counts in rows["row_counts"].to_pylist() if folder == "products" else ():
            promised.update({"products": 1} | {each["table_name"]: each["row_count"] for each in counts})
    assert (by_ledger, promised) == (by_files, found)
    return {each: rows for each, rows in by_ledger.items() if each[0].rpartition(".")[2] == table}


@pytest.fixture(params=["written", "copied"])
def mine(request, tmp_path):
    folder = tmp_path / "mine"
    return [own_family(folder, "cryosat_fdm") if request.param == "written" else copied_family(folder)]


@pytest.fixture
def take(tmp_path, mine):
    """One run. `u` is a product of the user's and `b` a built-in one; `+` gives the layouts to a run without a `u`."""
    numbers = iter(range(1, 100))

    def run(letters):
        products = [
            own_product(100 * next(numbers), records=5) if each == "u" else fdm(100 * next(numbers))
            for each in letters.rstrip("+")
        ]
        paths = [put(tmp_path / "in" / name_of(each), each) for each in products]
        report = orbitlake.ingest(paths, tmp_path / "lake", layouts=mine if {"u", "+"} & set(letters) else [])
        assert (report.ingested, report.stale, report.ok) == (len(paths), 0, True)
        return list(map(name_of, products))

    return run


@pytest.mark.parametrize("ledger", ["kept", "lost"])
@pytest.mark.parametrize(
    ("runs", "expected"),
    [("u b b+ u", USER_FIRST), ("bu b u", USER_FIRST), ("b+ b uu", USER_FIRST), ("b u b+ u", BUILT_IN_FIRST)],
)
def test_the_first_table_keeps_the_plain_folder(take, tmp_path, runs, expected, ledger):
    lake = tmp_path / "lake"
    for letters in runs.split():
        take(letters)
        if ledger == "lost":
            (lake / "_ledger.sqlite").unlink()
    assert held(lake) == expected
    assert compact(lake).after
    assert (held(lake), faults(lake)) == (expected, [])


def test_a_table_stays_in_its_folder_when_the_other_is_removed(take, tmp_path):
    first = take("b")
    take("u")
    orbitlake.remove(first, tmp_path / "lake")
    take("ubb")
    assert held(tmp_path / "lake") == BUILT_IN_FIRST


def test_a_restored_ledger_learns_that_an_emptied_folder_has_become_the_users(take, tmp_path):
    lake = tmp_path / "lake"
    first = take("b")
    shutil.copy(lake / "_ledger.sqlite", tmp_path / "backup")
    orbitlake.remove(first, lake)
    take("uub")
    shutil.copy(tmp_path / "backup", lake / "_ledger.sqlite")
    take("b")
    assert (held(lake), faults(lake)) == (USER_FIRST, [])


def test_verify_and_status_see_a_folder_with_a_prefix(take, tmp_path, cli):
    take("ub")
    said = cli("status").stdout
    assert ("builtin.cryosat_fdm " in said, "stale" in said) == (True, False)
    next((tmp_path / "lake/builtin.cryosat_fdm").rglob("*.parquet")).write_bytes(b"PAR1")
    assert [fault.kind for fault in faults(tmp_path / "lake")] == ["damaged"]


def test_a_batch_tells_a_worker_the_folders(take, tmp_path):
    take("uu")
    with open_run(IngestRequest.of(put(tmp_path / "more", fdm(records=12)), tmp_path / "lake"), Observer()) as run:
        run.scan()
        (batch,) = run.batches
        run.commit([(batch, stage(pickle.loads(pickle.dumps(batch))))])
        run.register()
    assert held(tmp_path / "lake") == USER_FIRST


def test_a_product_is_replaced_in_a_folder_with_a_prefix(take, tmp_path):
    take("uu")
    for seed in (1, 2):
        report = orbitlake.ingest(put(tmp_path / "more", fdm(records=12, seed=seed)), tmp_path / "lake")
    assert (report.replaced, held(tmp_path / "lake")) == (1, USER_FIRST)


def test_read_gives_the_user_the_plain_name(mine, tmp_path):
    ours = put(tmp_path / "ours", fdm())
    assert len(orbitlake.read(put(tmp_path / "own", own_product()), layouts=mine)["cryosat_fdm"]) == 6
    beside, alone = orbitlake.read(ours, layouts=mine), orbitlake.read(ours)
    assert "cryosat_fdm" not in beside
    assert beside["builtin.cryosat_fdm"].equals(alone["cryosat_fdm"], check_metadata=True)
    assert beside["products"]["decoder_fingerprint"] == alone["products"]["decoder_fingerprint"]


def test_a_displaced_table_still_checks_itself(mine, tmp_path):
    late = put(tmp_path / "late", fdm().replace(b'SENSING_START="01-MAR-2015 23', b'SENSING_START="01-MAR-2015 21'))
    (warnings,) = orbitlake.read(late, layouts=mine)["products"]["warnings"].to_pylist()
    assert "failed: in cryosat_fdm" in warnings[0]
    assert [warnings] == orbitlake.read(late)["products"]["warnings"].to_pylist()


@pytest.mark.parametrize("tables", [["products"], ["twice", "twice"], ["cryosat_fdm", "cryosat_fdm"]])
def test_products_and_another_users_table_are_taken(tmp_path, tables):
    layouts = [own_family(tmp_path / f"f{n}", table, version=str(n)) for n, table in enumerate(tables)]
    with pytest.raises(orbitlake.LayoutError, match="a table's name is its own"):
        orbitlake.ingest([], tmp_path / "lake", layouts=layouts)
