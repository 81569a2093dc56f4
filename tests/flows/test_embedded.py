"""`ingest` with no server configured."""

import os
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import orbitlake
from orbitlake.store.commit import writing
from orbitlake.store.location import disk_at
from tests.flows.site import ORBITLAKE, PATIENCE, environment, is_gone, rows, started, until, write_products


def recorded(home, sql):
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        return database.execute(sql).fetchall()


@pytest.mark.slow
def test_two_cold_starts_at_once_both_succeed_quietly(cli, tmp_path):
    source, env = write_products(tmp_path / "in", range(3)), environment(tmp_path / "empty")
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda store: cli("ingest", source, "--store", store, env=env), "ab"))
    for done in runs:
        assert done.stdout.splitlines()[0] == "3 ingested, 0 unchanged, 0 skipped, 0 refused"
        assert len(done.stdout.splitlines()) == 2
        assert [line.partition(",")[0] for line in done.stderr.splitlines()] == ["Reading 3 files"]
    assert recorded(tmp_path / "empty", "SELECT state_name FROM flow_run") == [("Completed",)] * 2


@pytest.mark.slow
def test_a_thousand_tiny_products_are_four_task_runs_and_give_the_rows_of_direct(cli, tmp_path, home):
    source = write_products(tmp_path / "in", range(1000))
    cli("ingest", source, env=environment(home))
    assert recorded(home, "SELECT task_key LIKE 'decode%', state_name FROM task_run ORDER BY 1") == [
        *[(0, "Completed")] * 3,
        (1, "Completed"),
    ]
    assert orbitlake.ingest(source, tmp_path / "direct").ingested == 1000
    assert rows(tmp_path / "lake") == rows(tmp_path / "direct")

    # A later run clears all that this one left.
    ((first,),) = recorded(home, "SELECT id FROM flow_run")
    assert recorded(home, f"SELECT 1 FROM events WHERE resource_id LIKE '%{first}'")
    (tmp_path / "orbitlake.toml").write_text('[prefect]\nkeep_runs = "1s"')
    cli("ingest", source / "0000.DBL", env=environment(home))
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        assert {line.split()[2] for line in database.iterdump() if first in line} == set()


@pytest.mark.parametrize(
    "number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow), signal.SIGKILL]
)
def test_a_signal_ends_the_run_and_its_server(tmp_path, home, number):
    source, log = write_products(tmp_path / "in", range(1)), tmp_path / "log"
    options = {"cwd": tmp_path, "env": environment(home), "start_new_session": True}
    held = writing(disk_at(tmp_path / "lake"), None, None)
    with held, started([*ORBITLAKE, "ingest", source], log, **options) as command:
        until(lambda: "Waiting for another run" in log.read_text(), "the flow to start")
        (server,) = command.children()
        os.killpg(command.pid, number)
        status = command.wait(PATIENCE)
    until(lambda: is_gone(server), "the server to end")
    if number != signal.SIGKILL:
        assert status == 130
        assert [line.split()[0] for line in log.read_text().splitlines()] == ["Waiting", "Interrupted."]
        assert recorded(home, "SELECT state_name FROM flow_run") == [("Crashed",)]


def test_a_damaged_prefect_database_is_a_message(cli, tmp_path, home):
    (home / "prefect.db").write_bytes(b"not a database" * 1000)
    for leftover in home.glob("prefect.db-*"):
        leftover.unlink()
    done = cli("ingest", write_products(tmp_path / "in", range(1)), env=environment(home), status=1)
    assert "not a database" in done.stderr
    assert "PREFECT_HOME" in done.stderr


def test_a_locked_prefect_database_is_named_and_fails_the_check(cli, tmp_path, home, no_catalog):
    orbitlake.ingest(source := write_products(tmp_path / "in", range(1)), tmp_path / "lake")
    with closing(sqlite3.connect(home / "prefect.db", isolation_level=None)) as database:
        database.execute("BEGIN IMMEDIATE")
        done = cli("ingest", source, env=environment(home, PREFECT_SERVER_DATABASE_TIMEOUT="0.1"), status=1)
    assert f"Prefect's database in {home} cannot be used: database is locked" in done.stderr
    (problem,) = orbitlake.status(tmp_path / "lake").problems
    assert "database is locked" in problem.cause
