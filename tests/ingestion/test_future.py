"""A file that is dated in the future neither wins for ever nor skips its settling time."""

import sqlite3
import time
from contextlib import closing

import pytest

import orbitlake
from tests.ingestion.contents import aged
from tests.store.stores import fdm

pytestmark = pytest.mark.usefixtures("no_catalog")

YEAR = 365 * 86400


def stored_from(lake):
    with closing(sqlite3.connect(lake / "_ledger.sqlite")) as ledger:
        return ledger.execute("SELECT source FROM products").fetchone()[0].rpartition("/")[2]


def later(monkeypatch, seconds):
    monkeypatch.setattr(time, "time", lambda real=time.time: real() + seconds)


@pytest.mark.parametrize("how", ["in place", "beside it", "once it is gone", "once its date has come", "in one run"])
def test_a_correction_takes_its_place(tmp_path, monkeypatch, how):
    wrong, lake = aged(tmp_path / "in/a", fdm(), time.time() + YEAR), tmp_path / "lake"
    if how != "in one run":
        report = orbitlake.ingest(tmp_path / "in", lake)
        assert (report.ingested, report.ok) == (1, True)
        assert f"the date of {wrong} is in the future" in report.notes[0]
    if "gone" in how:
        wrong.unlink()
    if "come" in how:
        later(monkeypatch, 2 * YEAR)
    right = aged(wrong if how == "in place" else tmp_path / "in/b", fdm(seed=1), 1000)
    assert orbitlake.ingest(tmp_path / "in", lake).replaced == 1
    assert stored_from(lake) == right.name
    assert orbitlake.ingest(tmp_path / "in", lake).ingested == 0


def test_a_correction_from_a_fast_clock_goes_in_and_can_be_corrected(tmp_path):
    for seed, ahead in enumerate([-100, 7200, 3600, 30, 0]):
        path = aged(tmp_path / f"in/{seed}", fdm(seed=seed), time.time() + ahead)
        orbitlake.ingest(tmp_path / "in", tmp_path / "lake")
        assert stored_from(tmp_path / "lake") == path.name


@pytest.mark.parametrize("left_out", [False, True])
def test_a_store_that_has_believed_such_a_date_takes_the_correction(tmp_path, monkeypatch, left_out):
    wrong, lake = aged(tmp_path / "in/a", fdm(), time.time() + YEAR), tmp_path / "lake"
    with monkeypatch.context() as patch:
        later(patch, 2 * YEAR)  # so the date is recorded as earlier releases did
        orbitlake.ingest(tmp_path / "in", lake)
        aged(tmp_path / "in/b", fdm(seed=1), 1000)
        if left_out:
            assert orbitlake.ingest(tmp_path / "in", lake).older == 1
    wrong.unlink()
    assert orbitlake.ingest(tmp_path / "in", lake).replaced == 1
    assert stored_from(lake) == "b"
    assert str(orbitlake.ingest(tmp_path / "in", lake)) == "0 ingested, 1 unchanged, 0 skipped, 0 refused"


@pytest.mark.parametrize("clock", ["of the file", "of its whole disk"])
def test_it_settles_like_any_other(tmp_path, monkeypatch, clock):
    source, lake = orbitlake.Source(str(tmp_path / "in"), settle=600), tmp_path / "lake"
    aged(tmp_path / "in/a", fdm(), time.time() + YEAR)
    if "disk" in clock:
        later(monkeypatch, -YEAR)
    for seconds in (0, 400):
        later(monkeypatch, seconds)
        assert orbitlake.ingest(source, lake).waiting == 1
    if "disk" in clock:  # a change starts the time anew
        aged(tmp_path / "in/a", fdm(seed=1), time.time() + YEAR)
        later(monkeypatch, 400)
        assert orbitlake.ingest(source, lake).waiting == 1
    later(monkeypatch, 601)
    assert orbitlake.ingest(source, lake).ingested == 1
