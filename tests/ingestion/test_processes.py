"""Other processes decode as this one does, and end with the run."""

import gzip
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from functools import partial

import h5py
import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest
import xarray

import orbitlake
from orbitlake.ingestion import plan, processes, worker
from orbitlake.ingestion.run import Observer
from orbitlake.synthetic.cryosat_netcdf import l2i
from tests.store.stores import MIDNIGHT, fdm, leftovers, put


def product(number, records=40, **options):
    return l2i(start=MIDNIGHT + np.timedelta64(60 * number - 1, "s"), records=records, **options)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder, first = tmp_path_factory.mktemp("in"), product(0)
    contents = [first, product(1), fdm(), first[:-999], gzip.compress(product(2)), first, product(0, seed=1)]
    contents += [b"foreign", product(3, 400), product(4), product(1440 * 3)]
    for number, content in enumerate(contents):
        put(folder / f"{number:02}", content)
    with h5py.File(folder / "09", "r+") as file:
        file["alt_20_ku"].attrs["add_offset"] = 1.0
    for number, path in enumerate(sorted(folder.iterdir())):
        os.utime(path, (number, number))
    return folder


@pytest.fixture
def elsewhere(monkeypatch):
    """Makes a run wait for another process, and leave all small netCDF products to it. Gives what that was asked."""
    asked, start, ask = [], processes.Processes.__init__, processes._Child.ask

    def start_without_own_turn(self, workers):
        start(self, workers)
        self._idle.get()

    monkeypatch.setattr(processes.Processes, "__init__", start_without_own_turn)
    monkeypatch.setattr(processes._Child, "ask", lambda *arguments: asked.append(arguments) or ask(*arguments))
    monkeypatch.setattr(worker, "NETCDF_PER_PROCESS", 1)
    return asked


def others():
    return [each for each in psutil.Process().children() if "processes import serve" in " ".join(each.cmdline())]


def outcome(source, store, **options):
    """The findings of each commit, and the rows of each file."""
    commits, observer = [], Observer()
    observer.committed = lambda *news: commits.append(news)
    report = orbitlake.ingest(source, store, observer=observer, end="2015-03-03", **options)
    files = [(path.parent.relative_to(store), pq.ParquetFile(path).read()) for path in store.rglob("*.parquet")]
    return str(report), commits, sorted(files, key=lambda file: (file[0], file[1]["product"].to_pylist()))


def test_processes_store_what_one_thread_does_in_the_same_order(source, tmp_path, monkeypatch, request):
    monkeypatch.setattr(plan, "BATCH_FILES", 7)
    monkeypatch.setattr(worker, "SMALL", (source / "08").stat().st_size - 1)
    monkeypatch.setattr(worker, "NETCDF_PER_PROCESS", 1)
    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", None)
        expected = outcome(source, tmp_path / "one", workers=1)
    assert "1 skipped" in expected[0]
    assert "1 not selected" in expected[0]
    asked = request.getfixturevalue("elsewhere")
    assert outcome(source, tmp_path / "two", workers=2) == expected
    assert len(asked) == 8
    assert not others()


def test_heavy_products_are_decoded_in_turn_on_one_thread_and_still_share_files(source, tmp_path, monkeypatch):
    expected, threads, pieces = outcome(source, tmp_path / "one", workers=1), set(), worker._pieces
    monkeypatch.setattr(worker, "AHEAD", 0)
    monkeypatch.setattr(worker, "_pieces", lambda *given: threads.add(threading.get_ident()) or pieces(*given))
    monkeypatch.setattr(worker.Workers, "grow", lambda self, *_: setattr(self, "started", 1))
    assert outcome(source, tmp_path / "two", workers=2) == expected
    assert len(threads) == 1


def test_another_process_reads_a_users_layouts(tmp_path, elsewhere):
    paths = [tmp_path / "0.nc", tmp_path / "1.nc"]
    for number, path in enumerate(paths):
        times = MIDNIGHT + np.timedelta64(number, "h") + np.arange(3) * np.timedelta64(1, "s")
        places = {"lat": "degrees_north", "lon": "degrees_east"}
        values = {name: ("time", np.arange(3) / 20 + number, {"units": unit}) for name, unit in places.items()}
        xarray.Dataset(values, {"time": times}, {"title": "mine"}).to_netcdf(path)
    orbitlake.draft(paths, tmp_path / "layouts", mission="sat", table="mine")
    assert orbitlake.ingest(paths, tmp_path / "lake", layouts=[tmp_path / "layouts"], workers=2).ingested == 2
    assert len(elsewhere) == 2
    assert pq.read_table(tmp_path / "lake/mine")["latitude"].to_pylist() == [0, 0.05, 0.1, 1, 1.05, 1.1]


def test_a_killed_process_is_a_clear_error_and_the_next_run_goes_on(source, tmp_path, elsewhere, monkeypatch):
    paths, observer = [source / name for name in ("00", "01", "04", "09", "10")], Observer()
    asking = processes._Child.ask

    def ask(self, job, name, stop):
        if name.endswith("10"):
            committed.wait(30)
            others()[0].kill()
        return asking(self, job, name, stop)

    committed = threading.Event()
    observer.committed = lambda *_: committed.set()
    monkeypatch.setattr(plan, "BATCH_FILES", 1)
    monkeypatch.setattr(processes, "_GRACE", 0)
    monkeypatch.setattr(processes._Child, "ask", ask)
    with pytest.raises(orbitlake.OrbitlakeError, match=r"a worker process died at .*\d\d: it was killed.*`workers`"):
        orbitlake.ingest(paths, tmp_path, workers=2, observer=observer)
    assert not leftovers(tmp_path)
    monkeypatch.undo()
    report = orbitlake.ingest(paths, tmp_path)
    assert report.unchanged > 0
    assert report.ingested + report.unchanged == 5


@pytest.mark.parametrize("executable", [None, "/missing/python", "/bin/false"])
def test_without_a_usable_interpreter_this_process_does_the_work(source, tmp_path, monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    monkeypatch.setattr(worker, "NETCDF_PER_PROCESS", 1)
    assert orbitlake.ingest([source / "00", source / "01"], tmp_path, workers=2).ingested == 2


def test_a_warning_and_a_fault_reach_the_caller(elsewhere):
    pool = processes.Processes(2)
    try:
        pool.grow(1, os.getpid)
        assert pool.call(os.getpid, "") == others()[0].pid
        with pytest.warns(RuntimeWarning, match="divide by zero"):
            assert pool.call(partial(np.log, 0), "") == -np.inf
        with pytest.raises(ValueError, match="nine"):
            pool.call(partial(int, "nine"), "")
        with warnings.catch_warnings(action="error"), pytest.raises(RuntimeWarning):
            pool.call(partial(np.log, 0), "")
    finally:
        pool.close()


_UNGUARDED = """
import functools, os, pathlib, time
print("once", flush=True)
from orbitlake.ingestion.processes import Processes
for name in ("pyarrow", "orbitlake", "pickle"):
    pathlib.Path(f"{name}.py").write_text("raise SystemExit")
pool = Processes(2)
pool._idle.get()
pool.grow(1, os.getpid)
print(pool.call(os.getpid, ""), flush=True)
try:
    pool.call(functools.partial(time.sleep, 600), "")
finally:
    pool.close()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a busy process with its parent")
@pytest.mark.parametrize(("start", "ending"), [(["script.py"], signal.SIGKILL), (["-c", _UNGUARDED], signal.SIGINT)])
def test_a_script_runs_once_shadows_nothing_and_takes_a_stuck_process_with_it(tmp_path, start, ending):
    (tmp_path / "script.py").write_text(_UNGUARDED)
    with subprocess.Popen([sys.executable, *start], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "once\n"
        child = psutil.Process(int(run.stdout.readline()))
        assert child.ppid() == run.pid
        time.sleep(0.1)
        run.send_signal(ending)
        assert run.stdout.read() == ""
    deadline = time.monotonic() + 15
    while child.is_running() and child.status() != psutil.STATUS_ZOMBIE:
        assert time.monotonic() < deadline
        time.sleep(0.02)
