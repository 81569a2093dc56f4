"""A flow run's stored parameters determine it, so that Prefect's "copy to new run" repeats it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import orbitlake
from tests.flows.site import product, rows, until, write_products

_RUN_FLOW = """
import json, sys
from orbitlake.flows.ingest import ingest
for parameters in json.load(sys.stdin):
    ingest(**parameters, return_state=True)
"""


@pytest.fixture
def run_flow(tmp_path, on_site):
    """Runs the flow where the working directory, the configuration and the variables would all mislead it."""
    elsewhere = tmp_path / "elsewhere"
    write_products(elsewhere, [500])
    (elsewhere / "orbitlake.toml").write_text('layouts = "absent"\n[sources.other]\npath = "."\nsettle = 0')
    misleading = {"ORBITLAKE_STORE": "other", "ORBITLAKE_DASK": "wrong", "ORBITLAKE_LAYOUTS": "absent"}

    def run(*runs):
        options = {"cwd": elsewhere, "env": on_site | misleading, "capture_output": True, "text": True}
        done = subprocess.run([sys.executable, "-c", _RUN_FLOW], input=json.dumps(runs), **options)
        assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
        return [line.split(": ", 1)[1] for line in done.stderr.splitlines() if line.startswith("orbitlake-ingest ")]

    return run


def test_the_parameters_of_a_commands_run_repeat_it(cli, tmp_path, api, on_site, run_flow):
    source, store = write_products(tmp_path / "in", (0, 100, 101, 102, 103, 104)), tmp_path / "site" / "lake"
    (source / "0101.DBL").rename(source / "0101.other")
    for path in source.iterdir():
        os.utime(path, (1, 1) if path.name != "0103.DBL" else None)
    (tmp_path / "site").mkdir()
    shutil.copytree(Path(__file__).parents[2] / "docs/example-format", tmp_path / "mine")
    options = 'path = "../in"\ninclude = "*.DBL"\nexclude = "0102*"\nsettle = "1h"'
    (tmp_path / "site/site.toml").write_text(f"[sources.inbox]\n{options}")
    flags = ("--config", "site/site.toml", "--layouts", "mine", "--mission", "cryosat-2", "--start", "2015-03-02")
    done = cli("ingest", *flags, "--new-store", env=on_site | {"ORBITLAKE_WORKERS": "3"})
    counts = "2 ingested, 0 unchanged, 0 skipped, 0 refused, 1 still being written, 1 not selected"
    assert done.stdout.splitlines()[0] == counts

    (first,) = api.runs_on(store)
    inbox = {"include": ["*.DBL"], "exclude": ["0102*"], "settle": 3600, "may_be_empty": False}
    inbox |= {"mirror": None, "mirror_days": None, "max_silence": None}
    assert first["parameters"] == {
        "sources": [{"path": f"{tmp_path}/site/../in", **inbox}],
        "missions": ["cryosat-2"],
        "start": "2015-03-02",
        "end": None,
        "store": str(store),
        "config": None,
        "refresh": False,
        "replace": False,
        "scheduled": False,
        "new_store": True,
        "max_stall": 1800.0,
        "layouts": [str(tmp_path / "mine")],
        "workers": 3,
        "dask": "off",
        "configured": True,
        "use_config": False,
        "sources_artifact": None,
        "publish": None,
    }
    expected = rows(store)
    shutil.rmtree(store)
    (tmp_path / "site/site.toml").unlink()
    unmounted, repeated = run_flow(first["parameters"] | {"new_store": False}, first["parameters"])
    assert unmounted.startswith(f"Failed: the store {store} has existed, and is gone")
    assert repeated == f"Completed: {counts}"
    assert rows(store) == expected

    def tasks():
        return sorted(task["name"].rpartition("-")[0] for task in api.tasks(first) if task["state_name"] == "Completed")

    until(lambda: tasks() == ["commit", "decode and write", "register views", "scan"], "the four tasks")


def test_more_files_than_fit_in_parameters_all_go_in_and_are_repeated(cli, tmp_path, api, on_site, run_flow):
    source, store = write_products(tmp_path / "in", [0]), tmp_path / "lake"
    foreign = [source / f"{number}-{'x' * 200}.txt" for number in range(2500)]
    for path in foreign:
        path.write_text("no product")
    named = [*foreign, source / "0000.DBL"]
    assert sum(len(str(path)) for path in named) > 512 * 1024  # Prefect's server.api.max_parameter_size
    (source / "not named.DBL").write_bytes(product(1))
    counts = "1 ingested, 0 unchanged, 2,500 skipped, 0 refused"
    assert cli("ingest", *(path.relative_to(tmp_path) for path in named), env=on_site).stdout.startswith(counts)
    (first,) = api.runs_on(store)
    shutil.rmtree(store)
    assert run_flow(first["parameters"]) == [f"Completed: {counts}"]


def test_a_replacement_from_a_name_that_is_not_utf8_and_a_bare_refresh_are_repeated(
    cli, tmp_path, api, on_site, run_flow
):
    store, older = tmp_path / "lake", tmp_path / os.fsdecode(b"caf\xe9 %41.DBL")
    older.write_bytes(product(0))
    os.utime(older, (0, 0))
    newer = bytearray(product(0))
    newer[-100] ^= 1
    (tmp_path / "newer.DBL").write_bytes(newer)
    cli("ingest", older.name, "--replace", env=on_site)
    cli("ingest", "--refresh", env=on_site)
    replacing, refreshing = (run["parameters"] for run in api.runs_on(store))
    expected = rows(store)
    assert orbitlake.ingest(tmp_path / "newer.DBL", store, replace=True).replaced == 1
    replaced, refreshed, absent = run_flow(replacing, refreshing, refreshing | {"store": str(tmp_path / "absent")})
    assert replaced.startswith("Completed: 1 ingested (1 replaced)")
    assert refreshed.startswith("Completed: 0 ingested")
    assert rows(store) == expected
    assert absent.startswith("Failed: there is no store")
    assert not (tmp_path / "absent").exists()


def test_wrong_parameters_fail_the_run_with_a_message_and_make_no_store(tmp_path, run_flow):
    usual = {"store": str(tmp_path / "lake"), "use_config": False, "sources": [str(tmp_path)]}
    wrong = {
        "there is no source 'in'": {"sources": [{"path": "in"}]},
        "a URL must begin with its scheme": {"sources": ["MEMORY://in"]},
        "a source's URL must begin with its scheme": {"sources": [" memory://in"]},
        "name the files or directories": {"sources": []},
        "`replace` needs the files": {"sources": [], "replace": True},
        "workers: must be a whole number": {"workers": 0},
        "config is given, but use_config is false": {"config": "orbitlake.toml"},
        "this Prefect server has no artifact 'gone'": {"sources_artifact": "gone"},
    }
    for message, state in zip(wrong, run_flow(*(usual | each for each in wrong.values())), strict=True):
        assert state.startswith(f"Failed: {message}")
    assert not (tmp_path / "lake").exists()


@pytest.mark.parametrize("url", ["memory://key:hunter2@bucket/in", "memory://key:hun/ter2@in", "memory://in?k=hunter2"])
def test_credentials_in_a_url_reach_neither_the_server_nor_the_terminal(cli, api, on_site, url):
    done = cli("ingest", url, env=on_site, status=2)
    assert "must not hold credentials" in done.stderr
    assert "ter2" not in done.stderr + json.dumps(api.runs())
