"""`orbitlake serve`, as a user runs it."""

import json
import os
import re
import resource
import signal
import socket
from contextlib import contextmanager
from pathlib import Path

import pytest

import orbitlake
from tests.checks.test_own_checks import EXAMPLE
from tests.flows.site import ORBITLAKE, PATIENCE, Api, environment, is_gone, product, rows, started, until


@contextmanager
def serving(folder, env, schedules, *options):
    """From another directory than the configuration's. Gives the process, and the address that it printed."""
    (folder / "in").mkdir(exist_ok=True)
    config, log = folder / "site.toml", folder / "log"
    config.write_text(f'[sources.inbox]\npath = "in"\nsettle = 0\n{schedules}')
    command = [*ORBITLAKE, "serve", "--config", config, "--port", 0, *options]
    with started(command, log, cwd="/", env=env, start_new_session=True) as process:
        until(lambda: "Prefect UI" in log.read_text() or process.poll() is not None, "serve to start")
        assert process.poll() is None, log.read_text()
        yield process, re.search(r"Prefect UI: (\S+)", log.read_text())[1]
    assert "Traceback" not in log.read_text()


def drop(folder, name, content):
    (folder / name).write_bytes(content)
    (folder / name).rename(folder / "in" / name)


def server_of(process):
    (server,) = [each for each in process.children() if "orbitlake.flows.hosting.server_main" in each.cmdline()]
    return server


def failures(store):
    return {each.subject: each.cause for each in orbitlake.status(store).problems if each.kind == "failed"}


def ended(api, store, words):
    return until(lambda: [run for run in api.runs_on(store) if words in (run["state"]["message"] or "")], words)[0]


def deployments(api, store):
    found = api.post("/deployments/filter")
    return {each["name"].partition("@")[0]: each for each in found if each["parameters"].get("store") == str(store)}


@pytest.mark.slow
def test_a_dropped_product_goes_in_a_bad_one_alerts_once_and_sigterm_stops_all(cli, tmp_path, home):
    store, env = tmp_path / "lake", environment(home, ORBITLAKE_WORKERS="3")
    with serving(tmp_path, env, '[schedules.often]\nevery = "2s"', "--layouts", EXAMPLE) as (process, address):
        api = Api(f"{address}/api")
        assert address.startswith("http://127.0.0.1:")
        assert (tmp_path / "log").read_text().count("; next run 20") == 2
        assert "<title>Prefect" in api.http.get(address, headers={"accept": "text/html"}, follow_redirects=True).text

        manual = (Path(__file__).parents[2] / "docs" / "operating.md").read_text()
        trigger = json.loads(re.search(r"```json(.*?)```", manual, re.S)[1])
        api.post("/automations/", name="alert", trigger=trigger, actions=[{"type": "do-nothing"}])

        second = cli("serve", "--config", "site.toml", "--port", 0, env=env, status=1)
        assert "another `orbitlake serve` is serving" in second.stderr

        # With no room for its files to grow, the server's database fails as on a full disk.
        until(lambda: any(run.command == "ingest" for run in orbitlake.status(store).runs[:1]), "a first run")
        limits = server_of(process).rlimit(resource.RLIMIT_FSIZE)
        server_of(process).rlimit(resource.RLIMIT_FSIZE, (1, limits[1]))
        assert f"Prefect's database in {home}" in until(lambda: failures(store).get("serve"), "the check to fail", 1)
        server_of(process).rlimit(resource.RLIMIT_FSIZE, limits)

        drop(tmp_path, "good.DBL", product(0))
        assert ended(api, store, "1 ingested")["state_name"] == "Completed"
        assert rows(store).num_rows == 2

        drop(tmp_path, "bad.DBL", product(1)[:-100])
        refusing = ended(api, store, "bad.DBL")
        assert (refusing["state_type"], refusing["state_name"]) == ("FAILED", "Refused")
        assert (refusing["parameters"]["workers"], refusing["parameters"]["dask"]) == (3, "off")
        assert refusing["parameters"]["layouts"] == [str(EXAMPLE)]
        assert "ends early" in api.artifact(refusing)
        assert ended(api, store, "1 refused before")["state_name"] == "Completed"

        def events(name):
            return until(lambda: api.post("/events/filter", filter={"event": {"name": [name]}})["events"], name)

        assert len(events("prefect.flow-run.Refused")) == 1
        # Prefect holds back automations on runs that it scheduled only moments before, so this one is asked for.
        asked = {
            "parameters": {"sources": [{"path": str(tmp_path / "unmounted"), "settle": 5}]},
            "state": {"type": "SCHEDULED"},
        }
        api.post(f"/deployments/{refusing['deployment_id']}/create_flow_run", **asked)
        assert ended(api, store, "unmounted")["state_name"] == "Failed"
        assert events("prefect.automation.triggered")

        until(lambda: "serve" not in failures(store), "the check to see that Prefect works again", 1)
        assert (tmp_path / "log").read_text().count("error: Prefect's database") == 1
        assert "unmounted" in failures(store)["ingest"]

        children = process.children(recursive=True)
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE) == 0
        until(lambda: all(map(is_gone, children)), "its server and its run to end")


@pytest.mark.slow
def test_after_downtime_one_overdue_run_is_kept_and_so_is_every_run_that_was_asked_for(cli, tmp_path, api, on_site):
    store, yearly = tmp_path / "lake", '[schedules.kept]\ncron = "@yearly"\n'
    with serving(tmp_path, on_site, yearly + yearly.replace("kept", "removed")) as (_, address):
        assert f"{address}/api" == api.url
    served = deployments(api, store)  # it was killed, so these are not paused

    def schedule(name, **more):
        return api.http.post(f"/deployments/{served[name]['id']}/create_flow_run", json=more)

    def due(day):
        return {"type": "SCHEDULED", "state_details": {"scheduled_time": f"2020-01-{day:02}T00:00:00Z"}}

    for number in (0, 100, 101):
        drop(tmp_path, f"{number}.DBL", product(number))
    orbitlake.ingest(tmp_path / "in" / "100.DBL", store)
    backfill = {"sources": ["inbox"], "missions": ["cryosat-2"], "start": "2015-03-02"}
    schedule("kept", state=due(1), parameters=backfill).raise_for_status()
    for day in range(2, 12):
        schedule("kept", state=due(day), tags=["auto-scheduled"]).raise_for_status()
    schedule("upkeep", state=due(20)).raise_for_status()
    for source in ("memory://key:secret@bucket", "memory://key:sec/ret@bucket", {"path": "memory://key:secret@bucket"}):
        assert schedule("kept", parameters={"sources": [source]}).is_client_error

    with serving(tmp_path, on_site, yearly) as (process, _):
        elsewhere = on_site | {"XDG_STATE_HOME": str(tmp_path / "another machine")}
        assert "on this Prefect server" in cli("serve", "--config", "site.toml", env=elsewhere, status=1).stderr
        ended(api, store, "merged into")
        assert {name: each["paused"] for name, each in deployments(api, store).items()} == {
            "kept": False,
            "removed": True,
            "upkeep": False,
        }
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert [run["state"]["message"] for run in api.runs_on(store)] == [
        "1 ingested, 1 unchanged, 0 skipped, 0 refused, 1 not selected",
        "1 ingested, 2 unchanged, 0 skipped, 0 refused",
        "4 files merged into 2",
    ]
    assert all(each["paused"] for each in deployments(api, store).values())


def test_serve_fails_when_its_own_server_dies(tmp_path, home):
    with serving(tmp_path, environment(home), '[schedules.rare]\ncron = "@yearly"') as (process, _):
        server_of(process).kill()
        assert process.wait(PATIENCE) == 1
    assert "Prefect server was killed" in (tmp_path / "log").read_text()
    assert "Prefect server was killed" in failures(tmp_path / "lake")["serve"]


def test_no_sources_or_a_taken_port_is_wrong_usage(cli, tmp_path):
    env = environment(tmp_path / "prefect")
    assert "nothing to watch" in cli("serve", env=env, status=2).stderr
    (tmp_path / "orbitlake.toml").write_text('[sources.inbox]\npath = "in"')
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in cli("serve", "--port", taken.getsockname()[1], env=env, status=2).stderr


def test_a_cron_line_that_prefect_would_misread_is_wrong_usage(cli, tmp_path, api, on_site):
    (tmp_path / "orbitlake.toml").write_text('[sources.inbox]\npath = "in"\n[upkeep]\ncron = "0 5-5 * * *"')
    assert "other times than cron does" in cli("serve", env=on_site, status=2).stderr
    assert deployments(api, tmp_path / "lake") == {}
