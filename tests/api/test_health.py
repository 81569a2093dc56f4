"""Every run is recorded with its state, and `status --check` fails while something needs an operator."""

import json
import os
import re
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing

import pytest
from typer.testing import CliRunner

import orbitlake
from orbitlake import progress
from orbitlake.cli import app
from orbitlake.errors import SourceError, UsageError
from orbitlake.ingestion.run import Observer
from orbitlake.sources.data import Data
from orbitlake.sources.scan import Source
from orbitlake.store import attempts
from orbitlake.store.commit import writing
from orbitlake.store.location import disk_at
from orbitlake.store.parquet.files import checksum
from tests.flows.site import PATIENCE, product, until, write_products

pytestmark = pytest.mark.usefixtures("no_catalog")


@pytest.fixture
def store(tmp_path, monkeypatch, no_catalog):
    monkeypatch.chdir(tmp_path)
    orbitlake.ingest(write_products(tmp_path / "in", [0]), "lake")
    return tmp_path / "lake"


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def states(store):
    return [run.state for run in orbitlake.status(store).runs]


def problems(store, *sources):
    return [(each.kind, each.subject) for each in orbitlake.status(store, sources=sources).problems]


def test_a_missing_path_is_a_failed_run_that_compact_does_not_hide_and_it_makes_no_store(store):
    assert command("status", "--check").stdout == "No problems.\n"
    for _ in range(2):
        with writing(disk_at(store), None, None):  # it waits for no other writer
            assert isinstance(command("ingest", "absent", "--direct").exception, SourceError)
    assert states(store) == ["failed", "failed", "completed"]
    orbitlake.compact(store)
    assert states(store) == ["completed", "failed", "failed", "completed"]
    assert not (store / "_runs").exists()

    checked = command("status", "--check")
    (line,) = checked.stdout.splitlines()
    assert (checked.exit_code, command("status").exit_code) == (1, 0)
    assert "absent does not exist" in line
    shown = json.loads(command("status", "--format", "json").stdout)
    assert shown["problems"] == [each._asdict() for each in orbitlake.status(store).problems]
    assert shown["runs"][1]["state"] == "failed"

    with pytest.raises(SourceError):
        orbitlake.ingest("absent", "other")
    assert not os.path.exists("other")
    orbitlake.ingest("in", store)
    assert orbitlake.status(store).ok


@pytest.mark.parametrize("options", [{"missions": ["nothing"]}, {"start": "soon"}, {"layouts": ["absent"]}])
def test_a_run_that_fails_before_it_opens_the_store_is_recorded_once(store, options):
    with pytest.raises(UsageError):
        orbitlake.ingest("in", store, **options)
    assert states(store) == ["failed", "completed"]


def test_a_failure_stands_until_its_own_source_goes_well_or_leaves_the_configuration(store, tmp_path):
    good, gone = Source("in", settle=0.001), Source("gone", may_be_empty=False)
    with pytest.raises(SourceError):
        orbitlake.ingest(gone, store, scheduled=True)
    orbitlake.ingest(good, store, scheduled=True)
    assert states(store)[:2] == ["completed", "failed"]
    assert problems(store) == problems(store, good, gone) == [("failed", "ingest")]
    assert problems(store, good) == []
    orbitlake.ingest(Source(str(write_products(tmp_path / "gone", [1])), settle=0.001), store)
    assert problems(store, good, gone) == []

    with pytest.raises(SourceError):
        orbitlake.ingest("retired", store, scheduled=True)
    orbitlake.ingest("in", store, scheduled=True)
    assert problems(store, good) == [("failed", "ingest")]
    assert command("status", "--dismiss", "--check").exit_code == 0


def test_a_refusal_stands_until_its_file_is_mended_gone_or_excluded(store, tmp_path):
    mended, deleted, excluded = paths = [tmp_path / "in" / f"{name}.DBL" for name in "abc"]
    for number, path in enumerate(paths, 1):
        path.write_bytes(product(number)[:-100])
    for _ in range(2):
        orbitlake.ingest("in", store)
    assert states(store)[:2] == ["completed", "refused"]
    assert problems(store) == [("refused", str(path)) for path in paths]
    assert len(command("status", "--check").stdout.splitlines()) == 3
    mended.write_bytes(product(1))
    orbitlake.ingest("in", store)
    deleted.unlink()
    assert problems(store) == [("refused", str(excluded))]
    assert problems(store, Source("in", exclude=("c.*",))) == []


def test_a_closed_subfolder_is_a_problem_whatever_the_source_includes_and_the_monitor_may_see(store, monkeypatch):
    def refusing(function):
        def call(path, **options):
            if path == str(closed):
                raise PermissionError(13, "Permission denied")
            return function(path, **options)

        return call

    (closed := store.parent / "in" / "2024").mkdir()
    for name in ("scandir", "lstat"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    orbitlake.ingest(source := Source("in", include=("*.DBL",)), store)
    assert problems(store, source) == [("refused", str(closed))]
    assert problems(store, Source("in", exclude=("2024",))) == []


def test_notes_do_not_pile_up_and_a_runs_line_reads_as_in_earlier_releases(store, monkeypatch):
    monkeypatch.setattr(attempts, "MOST_NOTES", 2)
    for number in range(4):
        attempts.Attempt("ingest", str(store)).note(f"failed: cause\n{number}")
    assert len(os.listdir(store / "_runs")) == 2
    assert re.findall(r"\d  ingest  (.*)", command("status").stdout) == [
        "failed: cause 3",
        "failed: cause 2",
        "1 ingested, 0 unchanged, 0 skipped, 0 refused",
    ]


@pytest.mark.parametrize("content", ['["2026', "[1, 2, 3, 4, 5, 6]", '"abcdef"', '["", "", "", "failed", [], null]'])
def test_a_damaged_note_stops_neither_status_nor_a_run(store, content):
    (store / "_runs").mkdir(exist_ok=True)
    (store / "_runs" / f"1-{'0' * 32}.json").write_text(content)
    assert states(store) == ["completed"]
    orbitlake.compact(store)
    assert states(store) == ["completed", "completed"]


def test_a_checksum_and_a_synced_file_count_as_progress(store, monkeypatch):
    disk = disk_at(store)
    with disk.open("_format.json") as file:
        for work in (Data(file).checksum, lambda: checksum(file), lambda: disk.write("_note", b"")):
            monkeypatch.setattr(progress, "_last_step", time.monotonic() - 3600)
            work()
            assert progress.seconds_stalled() < 3600


def test_a_source_is_silent_by_what_it_gave_and_not_by_its_folder(store, tmp_path, monkeypatch):
    quiet, busy, empty = (Source("in", (pattern,), max_silence=3600) for pattern in ("0000*", "0001*", "none"))
    assert problems(store, quiet, empty) == [("silent", str(tmp_path / "in"))]  # no run has read the second
    orbitlake.ingest([quiet, busy, empty], store)
    assert problems(store, quiet, busy, empty) == []

    later = time.time() + 7200
    monkeypatch.setattr(time, "time", lambda: later)
    os.utime(write_products(tmp_path / "in", [1]) / "0001.DBL", (0, 0))  # an old file is news too
    os.utime(tmp_path / "in" / "0000.DBL", (later, later))  # and the same content again is not
    orbitlake.ingest([quiet, busy, empty], store)
    assert [len(problems(store, source)) for source in (quiet, busy, empty)] == [1, 0, 1]


def test_a_run_is_running_while_it_lives_and_an_interrupted_one_fails_the_check(store):
    class Interrupter(Observer):
        def planned(self, files, size):
            seen.append((states(store)[0], problems(store)))
            raise KeyboardInterrupt

    seen = []
    with pytest.raises(KeyboardInterrupt):
        orbitlake.ingest("in", store, observer=Interrupter())
    assert seen == [("running", [])]
    assert (states(store), problems(store)) == (["interrupted", "completed"], [("failed", "ingest")])


@pytest.mark.parametrize(
    ("summary", "state"),
    [
        (None, "killed"),
        ("0 ingested, 1 unchanged, 0 skipped, 0 refused; /data: No such file or directory", "failed"),
        ("0 ingested, 0 unchanged, 0 skipped, 1,000 refused", "refused"),
        ("1 ingested, 0 unchanged, 0 skipped, 0 refused, 2 refused before; 1 product with an overlap", "completed"),
    ],
)
def test_the_runs_of_earlier_releases_have_a_state_too(store, summary, state):
    with closing(sqlite3.connect(store / "_ledger.sqlite")) as ledger, ledger:
        ledger.execute("INSERT INTO runs VALUES (2, 'ingest', '2020-01-01 00:00:00', NULL, ?)", [summary])
    assert states(store)[0] == state
    assert orbitlake.status(store).ok == (state in ("completed", "refused"))


def test_waiting_for_another_run_is_no_stall(store):
    with writing(disk_at(store), None, None):
        waiter = threading.Thread(target=orbitlake.compact, args=[store])
        waiter.start()
        until(lambda: progress.seconds_stalled() < 0, "the second writer to wait", 0.01)
    waiter.join()
    assert progress.seconds_stalled() >= 0


# It advances for longer than the limit, and then a thread and the run itself hang in a system call.
_HANGS = """
import dataclasses, os, sys, threading, time
from orbitlake.ingestion.direct import run_directly
from orbitlake.ingestion.request import IngestRequest
from orbitlake.ingestion.run import Observer
from orbitlake.progress import stepped

class Hanging(Observer):
    def planned(self, files, size):
        for _ in range(int(sys.argv[1])):
            time.sleep(0.1)
            stepped()
        print("hangs", flush=True)
        threading.Thread(target=os.read, args=[0, 1]).start()
        os.read(0, 1)

run_directly(dataclasses.replace(IngestRequest.of("in", "lake", scheduled=True), max_stall=3), Hanging())
"""


@pytest.mark.parametrize("state", ["killed", pytest.param("failed", marks=pytest.mark.slow)])
def test_a_killed_or_stalled_run_is_recorded_and_lets_the_next_one_start(store, tmp_path, state):
    steps = "35" if state == "failed" else "0"
    with subprocess.Popen([sys.executable, "-c", _HANGS, steps], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        assert run.stdout.readline() == b"hangs\n"
        if state == "killed":
            run.kill()
        assert run.wait(PATIENCE) == (1 if state == "failed" else -9)
    assert states(store) == [state, "completed"]
    orbitlake.ingest(write_products(tmp_path / "other", [1]), store, scheduled=True)
    (problem,) = orbitlake.status(store).problems
    assert ("no progress for 0:00:03" if state == "failed" else "killed") in problem.cause
    orbitlake.ingest("in", store, scheduled=True)
    assert orbitlake.status(store).ok
