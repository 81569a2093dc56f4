"""The ingestion flow on a site's server."""

import socket
import subprocess
import sys

import pyarrow.parquet as pq

import orbitlake
from tests.flows.site import PATIENCE, environment, product, rows, started, until, write_products
from tests.ingestion.mirror_servers import ftps, needs_rclone


def test_a_refusal_fails_one_run_under_its_own_name_and_is_in_the_artifact(cli, tmp_path, api, on_site):
    source = write_products(tmp_path / "in", range(2))
    (source / "cut.DBL").write_bytes(product(9)[:-100])
    assert "cut.DBL" in cli("ingest", source, env=on_site, status=1).stderr
    cli("ingest", source, env=on_site)
    first, second = api.runs_on(tmp_path / "lake")
    assert [(run["state_type"], run["state_name"]) for run in (first, second)] == [
        ("FAILED", "Refused"),
        ("COMPLETED", "Completed"),
    ]
    assert f"| 2 | 4 | {2 * len(product(0)):,} |" in api.artifact(first)
    assert "cut.DBL ` | ` ends early" in api.artifact(first)
    assert "1 refused before" in api.artifact(second)


def test_a_missing_source_fails_the_run_and_the_others_go_in(cli, tmp_path, api):
    write_products(tmp_path / "in", range(2))
    sources = '[sources.gone]\npath = "unmounted"\n[sources.here]\npath = "in"\nsettle = 0\n'
    (tmp_path / "orbitlake.toml").write_text(f'{sources}[prefect]\napi_url = "{api.url}"')
    done = cli("ingest", env=environment(tmp_path / "prefect"), status=2)
    assert f"error: {tmp_path}/unmounted: No such file" in done.stderr
    (run,) = api.runs_on(tmp_path / "lake")
    assert run["state_name"] == "Failed"
    assert "unmounted" in api.artifact(run)
    assert rows(tmp_path / "lake").num_rows == 4


def test_a_server_in_the_prefect_profile_is_used_and_a_backfill_takes_its_dates(cli, tmp_path, api):
    home = tmp_path / "prefect"
    home.mkdir()
    (home / "profiles.toml").write_text(f'active = "site"\n[profiles.site]\nPREFECT_API_URL = "{api.url}"')
    source = write_products(tmp_path / "in", (0, 100, 101))
    done = cli("ingest", source, "--mission", "cryosat-2", "--start", "2015-03-02", env=environment(home))
    assert done.stdout.startswith("2 ingested, 0 unchanged, 0 skipped, 0 refused, 1 not selected")
    (run,) = api.runs_on(tmp_path / "lake")
    assert (run["parameters"]["missions"], run["parameters"]["start"]) == (["cryosat-2"], "2015-03-02")
    assert not (home / "prefect.db").exists()


# Once the store is held and the run planned, a file takes the place of the staging folder.
_BREAKS_STAGING = """
import pathlib, shutil
from orbitlake.config import Config
from orbitlake.flows.hosting.launch import flow_launcher
from orbitlake.ingestion.request import IngestRequest
from orbitlake.ingestion.run import Observer

class Breaker(Observer):
    def planned(self, files, size):
        shutil.rmtree("lake/_staging", ignore_errors=True)
        pathlib.Path("lake/_staging").touch()

with flow_launcher(Config()) as run:
    print(run(IngestRequest.of("in", "lake"), Breaker()))
"""


def test_an_io_error_of_the_store_is_retried(tmp_path, api, on_site):
    write_products(tmp_path / "in", range(2))
    log, env = tmp_path / "log", on_site | {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO"}
    with started([sys.executable, "-c", _BREAKS_STAGING], log, cwd=tmp_path, env=env) as command:
        until(lambda: "Retry 1/3" in log.read_text() or command.poll() is not None, "the first try to fail")
        (tmp_path / "lake" / "_staging").unlink()
        assert command.wait(PATIENCE) == 0, log.read_text()
    assert "Retry 1/3" in log.read_text()
    assert "Traceback" not in log.read_text()
    assert [run["state_name"] for run in api.runs_on(tmp_path / "lake")] == ["Completed"]
    assert rows(tmp_path / "lake").num_rows == 4


def test_a_server_that_does_not_answer_is_a_message_without_its_password(cli, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        env = environment(tmp_path / "prefect", PREFECT_API_URL=f"http://me:hunter2@{address}/api")
        done = cli("ingest", write_products(tmp_path / "in", range(1)), env=env, status=1)
    assert f"cannot use the Prefect server at http://{address}/api" in done.stderr
    assert "hunter2" not in done.stderr


@needs_rclone
def test_a_mirrors_error_fails_the_run_and_what_arrived_goes_in(cli, tmp_path, api, monkeypatch):
    served = write_products(tmp_path / "served", range(2))
    (served / "private").mkdir()
    (served / "private/closed").touch()
    source = '[sources.esa]\npath = "in"\nmirror = "agency:"\nsettle = 0\n'
    (tmp_path / "orbitlake.toml").write_text(f'{source}[prefect]\napi_url = "{api.url}"')
    with ftps(served, monkeypatch):
        done = cli("ingest", env=environment(tmp_path / "prefect"), status=1)
    assert "Fetching 2 files" in done.stderr
    assert done.stdout.startswith("2 ingested, 0 unchanged, 0 skipped, 0 refused; 2 files fetched, with 1 error")
    (run,) = api.runs_on(tmp_path / "lake")
    assert run["state_name"] == "Failed"
    for text in (done.stdout, run["state"]["message"], api.artifact(run)):
        assert "Could not fetch agency:private: " in text


def test_a_schedules_views_are_published_and_a_failure_there_fails_the_run(tmp_path, api, on_site):
    source, store = write_products(tmp_path / "in", range(2)), tmp_path / "lake"
    outputs = {"waves": str(source), "cryosat_cal2_sarin": str(tmp_path / "out")}
    call = f"ingest([{str(source)!r}], store={str(store)!r}, publish={outputs!r}, return_state=True)"
    script = f"from orbitlake.flows.ingest import ingest; {call}"
    subprocess.run([sys.executable, "-c", script], env=on_site, cwd=tmp_path, check=True, timeout=PATIENCE)
    (run,) = api.runs_on(store)
    assert run["state_name"] == "Failed"
    assert "Published cryosat" in api.artifact(run)
    assert pq.read_table(tmp_path / "out").num_rows == rows(store).num_rows == 4
    assert "waves was not published" in orbitlake.status(store).runs[0].summary
