"""What a deployment's good run shows about `serve`."""

import asyncio
from types import SimpleNamespace

import pytest

import orbitlake
from orbitlake.flows.hosting.faults import note_serving
from orbitlake.flows.runs import watching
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
