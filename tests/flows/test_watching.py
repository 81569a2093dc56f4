"""What reaches the health check from `serve` and its runs."""

import asyncio
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
from prefect.settings import PREFECT_SERVER_DATABASE_CONNECTION_URL, temporary_settings

import orbitlake
from orbitlake.flows.hosting import faults
from orbitlake.flows.hosting.faults import note_serving
from orbitlake.flows.runs import watching
from orbitlake.flows.upkeep import upkeep
from orbitlake.store.attempts import Attempt
from tests.flows.site import write_products


@pytest.mark.usefixtures("no_catalog")
def test_a_deployments_run_clears_a_failed_start_of_serve_but_not_a_fault_of_prefect(tmp_path, monkeypatch):
    def is_well_after_a_run():
        with watching.watched("ingest", store):
            orbitlake.ingest(source, store, scheduled=True)
        return orbitlake.status(store).ok

    monkeypatch.setattr(watching, "deployment", SimpleNamespace(id=1, name="frequent@lake"))
    orbitlake.ingest(source := write_products(tmp_path / "in", [0]), store := str(tmp_path / "lake"))
    Attempt("serve", store).note("failed: cannot listen on port 4200")
    assert not orbitlake.status(store).ok
    assert is_well_after_a_run()
    asyncio.run(note_serving(store, "failed: the disk is full"))
    assert not is_well_after_a_run()
    asyncio.run(note_serving(store, "Prefect works again"))
    assert orbitlake.status(store).ok


@pytest.mark.usefixtures("no_catalog")
def test_a_crash_is_noted_only_if_the_flow_had_not_begun(tmp_path):
    orbitlake.ingest(write_products(tmp_path / "in", [0]), store := str(tmp_path / "lake"))
    (hook,) = upkeep.on_crashed_hooks
    for began in ("today", None):
        hook(upkeep, SimpleNamespace(start_time=began, parameters={"store": store}), SimpleNamespace(message="exit 1"))
        assert [each.subject for each in orbitlake.status(store).problems] == ["compact"] * (not began)


def test_a_lock_on_prefects_database_is_a_fault_only_while_it_lasts(tmp_path, monkeypatch):
    monkeypatch.setattr(faults, "LOCKED_SECONDS", 0.01)
    setting = {PREFECT_SERVER_DATABASE_CONNECTION_URL: f"sqlite+aiosqlite:///{tmp_path}/db"}
    with open(tmp_path / "log", "wb") as log, temporary_settings(setting):
        own = SimpleNamespace(log=log, database_fault=lambda: "database is locked")
        with closing(sqlite3.connect(tmp_path / "db")) as other:
            other.execute("BEGIN EXCLUSIVE")
            assert faults._own_fault(own, False) == "database is locked"
        assert faults._own_fault(own, False) is None
