"""Clearing a store's old runs from a Prefect server that others share."""

from datetime import timedelta

from prefect.settings import PREFECT_API_URL, temporary_settings

from orbitlake.config import Config
from orbitlake.flows.hosting.clearing import clear_old_runs
from orbitlake.flows.hosting.deployments import store_tag


def test_only_the_stores_own_ended_runs_go_and_a_list_of_sources_goes_with_its_last_run(api, tmp_path):
    store, other, key = str(tmp_path / "lake"), str(tmp_path / "other"), "orbitlake-sources-cleared"

    def run(flow="orbitlake-ingest", store=store, tags=None, state="COMPLETED", **parameters):
        tags = [store_tag(store), *parameters.values()] if tags is None else tags
        flow_id, parameters = api.post("/flows/", name=flow)["id"], {"store": store, **parameters}
        made = api.post("/flow_runs/", flow_id=flow_id, tags=tags, parameters=parameters, state={"type": state})
        api.post("/artifacts/", type="markdown", data="text", flow_run_id=made["id"])
        return made["id"]

    def clear(store, age):
        with temporary_settings({PREFECT_API_URL: api.url}):
            clear_old_runs(Config(store=store, keep_runs=age), None, 60)
        artifacts = api.post("/artifacts/filter", artifacts={"flow_run_id": {"any_": ours + others}})
        left = {each["id"] for each in api.runs(id={"any_": ours + others})}
        assert left == {each["flow_run_id"] for each in artifacts}
        return left, api.post("/artifacts/count", artifacts={"key": {"any_": [key]}})

    api.post("/artifacts/", key=key, type="table", data="[]")
    others = [run("a-neighbours-flow"), run(state="RUNNING"), run(store=other, tags=[])]
    others.append(run(store=other, sources_artifact=key))
    ours = [run(sources_artifact=key), run("orbitlake-upkeep", state="FAILED"), run(tags=[])]
    moment = timedelta(microseconds=1)
    assert clear(store, timedelta(0)) == clear(store, timedelta(hours=1)) == ({*ours, *others}, 1)
    assert clear(store, moment) == (set(others), 1)
    assert clear(other, moment) == (set(others[:2]), 0)

    api.post("/artifacts/", key=key, type="table", data="[]")
    flow_id = api.post("/flows/", name="orbitlake-ingest")["id"]
    pool = api.post("/deployments/", name="of-a-work-pool", flow_id=flow_id)["id"]
    pooled = api.post(f"/deployments/{pool}/create_flow_run", parameters={"store": store}, state={"type": "FAILED"})
    queued = run(tags=[], state="SCHEDULED", sources_artifact=key)
    ours, others = [run(sources_artifact=key)], [queued]
    assert clear(store, moment) == ({queued}, 1)
    assert api.runs(id={"any_": [pooled["id"]]})
