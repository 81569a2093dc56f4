"""Sources and stores on S3, against moto and SeaweedFS on loopback."""

import gzip
import os
import signal
import subprocess
import sys
import threading
import time
from collections import Counter

import numpy as np
import psutil
import pytest

import orbitlake
from orbitlake.sources import waiting
from orbitlake.store import upkeep
from orbitlake.store.commit import writing
from orbitlake.store.location import disk_at
from orbitlake.store.s3 import bucket
from orbitlake.store.upkeep.verify import inspect
from orbitlake.synthetic import cryosat
from tests.store.servers import KEY, SECRET
from tests.store.stores import MIDNIGHT, compact, counts, faults, fdm, name_of, put, remove, whole

only_moto = pytest.mark.parametrize("server", ["moto"], indirect=True)
only_seaweed = pytest.mark.parametrize("server", ["seaweed"], indirect=True)


@only_seaweed
def test_the_server_keeps_to_loopback(server, s3):
    process = psutil.Process(server.process)
    addresses = [address for each in process.net_connections("inet") for address in (each.laddr, each.raddr) if address]
    assert {address.ip.removeprefix("::ffff:") for address in addresses} == {"127.0.0.1"}
    assert "-master.telemetry=false" in process.cmdline()


@only_moto
@pytest.mark.slow
def test_s3_to_s3_past_one_page_of_a_listing(s3, cli):
    client, name = s3.client, s3.name
    for number in range(1000):
        client.put_object(Bucket=name, Key=f"in/a/{number}.HDR", Body=b"<xml/>")
    for number in range(5):
        product = cryosat.cal2(start=MIDNIGHT + np.timedelta64(number, "m"), records=1)
        client.put_object(Bucket=name, Key=f"in/z/{number} [x]*.DBL", Body=product)
    client.put_object(Bucket=name, Key="in/z/fdm.gz", Body=gzip.compress(fdm()))
    store = f"s3://{name}/in/lake"
    source = orbitlake.Source(f"s3://{name}/in", exclude=("*[1-9].hdr",))

    assert str(orbitlake.ingest(source, store)) == "6 ingested, 0 unchanged, 100 skipped, 0 refused"
    assert str(orbitlake.ingest(source, store)) == "0 ingested, 6 unchanged, 100 skipped, 0 refused"
    assert len(disk_at(f"s3://{name}").sizes("in/a")) == 1000
    assert len(disk_at(f"s3://{name}").sizes("")) > 1006
    said = cli("sql", "SELECT count(*) AS n FROM cryosat_cal2_sarin", "--format", "csv", "--store", store)
    assert said.stdout.split() == ["n", "5"]
    assert orbitlake.open(store).scan("cryosat_fdm", start="2015-03-02").collect().height == 3
    for key in s3.keys("in/lake"):
        assert SECRET.encode() not in client.get_object(Bucket=name, Key=key)["Body"].read()
        assert not key.startswith(("in/lake/_staging", "in/lake/_pending", "in/lake/_lock"))


@pytest.mark.usefixtures("no_catalog")
@pytest.mark.parametrize("server", ["moto", pytest.param("seaweed", marks=pytest.mark.slow)], indirect=True)
def test_replacement_compaction_removal_and_a_rebuild_work_on_s3(s3, tmp_path):
    for number, product in enumerate([fdm(), fdm(100), fdm(200), fdm(seed=1)]):
        report = orbitlake.ingest(put(tmp_path / str(number), product), s3.store)
    assert report.replaced == 1
    assert compact(s3.store).before > 0
    remove(s3.store, name_of(fdm(100)))
    for key in s3.keys("lake/_log"):
        s3.client.delete_object(Bucket=s3.name, Key=key)
    assert counts(s3.store) == {name_of(fdm()): whole(), name_of(fdm(200)): whole()}
    assert faults(s3.store) == []


@pytest.mark.usefixtures("no_catalog")
def test_a_writer_that_only_seemed_dead_cannot_commit(s3, tmp_path, monkeypatch):
    put(tmp_path / "in/a", fdm())
    put(tmp_path / "in/b", fdm(-2))
    orbitlake.ingest(tmp_path / "in", s3.store)

    def overtaken():
        with writing(disk_at(s3.store), "remove", print) as sleeper:
            monkeypatch.setattr(bucket, "LEASE", 0.3)  # its heart still beats at the old, slow rate
            orbitlake.ingest(put(tmp_path / "c", fdm(100)), s3.store)
            upkeep.remove(sleeper, [name_of(fdm())])

    with pytest.raises(orbitlake.StoreError, match="another run has taken over"):
        overtaken()
    assert counts(s3.store) == {name_of(fdm(seconds)): whole() for seconds in (-3, -2, 100)}
    assert inspect(disk_at(s3.store))[0] == []


@pytest.mark.usefixtures("no_catalog")
@pytest.mark.parametrize("fate", ["lose", "conflict"])
def test_a_conditional_write_survives_a_lost_reply_and_a_conflict(s3, tmp_path, fate):
    attempts = Counter()

    def spoil(method, path):
        attempts[method, path] += 1
        conditional = path.endswith(("/_lock", "entries/000000000000", "entries/000000000003"))
        return fate if method == "PUT" and conditional and attempts[method, path] == 1 else None

    s3.relay.spoil = spoil
    assert orbitlake.ingest(put(tmp_path / "a", fdm()), s3.store).ingested == 1
    assert attempts["PUT", f"/{s3.name}/lake/_log/entries/000000000003"] == 2
    assert not s3.keys("lake/_lock")
    assert counts(s3.store) == {name_of(fdm()): whole()}


@only_seaweed
@pytest.mark.usefixtures("no_catalog")
@pytest.mark.parametrize("committed", [False, True])
def test_a_kill_on_either_side_of_the_commit_point(s3, tmp_path, monkeypatch, committed):
    orbitlake.ingest(put(tmp_path / "a", fdm()), s3.store)
    rival, noted = put(tmp_path / "b", fdm(seed=1)), []

    def spoil(method, path):
        noted.extend([path] * (method == "PUT" and "/_pending/" in path))
        if noted and method == "PUT" and "/_log/entries/" in path:
            run.kill()
            return "lose" if committed else "conflict"
        return None

    s3.relay.spoil = spoil
    run = subprocess.Popen([sys.executable, "-m", "orbitlake", "ingest", "--direct", rival, "--store", s3.store])
    assert run.wait(120) == -9
    s3.relay.spoil = lambda *_: None
    monkeypatch.setattr(bucket, "LEASE", 0.3)
    assert counts(s3.store) == {name_of(fdm()): whole()}
    assert orbitlake.ingest(rival, s3.store).replaced == (not committed)
    assert inspect(disk_at(s3.store)) == ([], 5)
    assert not s3.keys("lake/_pending") + s3.keys("lake/_staging")


@pytest.mark.usefixtures("no_catalog")
@pytest.mark.parametrize("server", [pytest.param("moto", marks=pytest.mark.slow), "seaweed"], indirect=True)
def test_a_store_of_format_1_is_read_as_it_is_and_migrated_by_a_write(s3, format_1):
    for path in format_1.rglob("*"):
        if path.is_file() and path.name != "_lock":
            s3.client.put_object(Bucket=s3.name, Key=f"lake/{path.relative_to(format_1)}", Body=path.read_bytes())
    before, expected = s3.keys("lake"), counts(format_1)
    assert counts(s3.store) == expected
    assert inspect(disk_at(s3.store))[0] == []
    assert s3.keys("lake") == before
    assert orbitlake.ingest(format_1.parent / "incoming", s3.store).unchanged == 4
    assert not s3.keys("lake/_ledger.sqlite")
    assert counts(s3.store) == expected


@only_seaweed
@pytest.mark.usefixtures("no_catalog")
def test_sql_and_scan_take_credentials_from_a_profile(s3, tmp_path):
    orbitlake.ingest(put(tmp_path / "a", fdm()), s3.store)
    profile = f"[profile lake]\naws_access_key_id = {KEY}\naws_secret_access_key = {SECRET}\n"
    environment = {name: value for name, value in os.environ.items() if "ACCESS_KEY" not in name}
    environment |= {"AWS_PROFILE": "lake", "AWS_CONFIG_FILE": str(put(tmp_path / "config", profile.encode()))}
    # Were the profile missed, the search for credentials would end at the test's server.
    environment["AWS_METADATA_ENDPOINT"] = environment["AWS_ENDPOINT_URL"]
    script = f"import orbitlake; print(orbitlake.open({s3.store!r}).scan('cryosat_fdm').collect().height)"
    assert subprocess.check_output([sys.executable, "-c", script], env=environment).split() == [b"6"]


@only_seaweed
@pytest.mark.usefixtures("no_catalog")
def test_reading_and_verifying_need_no_right_to_write(s3, tmp_path, cli):
    orbitlake.ingest(put(tmp_path / "a", fdm()), s3.store)
    s3.relay.spoil = lambda method, _: None if method in ("GET", "HEAD") else "forbid"
    assert "5 files checked, 0 faults" in cli("verify", "--store", s3.store).stdout
    assert "6" in cli("sql", "SELECT count(*) FROM cryosat_fdm", "--store", s3.store).stdout.split()


@only_moto
@pytest.mark.usefixtures("no_catalog")
def test_a_missing_prefix_or_bucket_is_an_error(s3, tmp_path):
    with pytest.raises(orbitlake.SourceError, match="Nothing is there"):
        orbitlake.ingest(f"s3://{s3.name}/absent", tmp_path / "lake")
    with pytest.raises(orbitlake.StoreError, match="cannot use the store"):
        orbitlake.ingest(put(tmp_path / "a", fdm()), "s3://no-such-bucket/lake")


@only_moto
@pytest.mark.usefixtures("no_catalog")
def test_a_server_that_ignores_if_none_match_is_refused_before_anything_is_committed(s3, tmp_path):
    orbitlake.ingest(put(tmp_path / "a", fdm()), s3.store)
    s3.relay.spoil, before = lambda *_: "overwrite", s3.keys("")
    for store in (s3.store, f"s3://{s3.name}/new"):
        with pytest.raises(orbitlake.StoreError, match="ignores If-None-Match"):
            orbitlake.ingest(put(tmp_path / "b", fdm(100)), store)
    assert [key for key in s3.keys("") if "/_runs/" not in key] == before
    assert counts(s3.store) == {name_of(fdm()): whole()}


@only_moto
@pytest.mark.usefixtures("no_catalog")
def test_a_signal_ends_a_run_whose_store_falls_silent_in_an_upload(s3, tmp_path, monkeypatch):
    monkeypatch.setattr(waiting, "LAST_LIMIT", 0.2)
    since, over = [], threading.Event()

    def spoil(method, path):
        if not since and method == "PUT" and "/_staging/" in path:
            since.append(time.monotonic())
            os.kill(os.getpid(), signal.SIGINT)
        return "forbid" if since and over.wait(60) else None

    s3.relay.spoil = spoil
    with pytest.raises(KeyboardInterrupt):
        orbitlake.ingest(put(tmp_path / "a", fdm()), s3.store)
    over.set()
    assert time.monotonic() - since[0] < 10


def test_credentials_in_a_url_are_refused_and_not_repeated(tmp_path):
    with pytest.raises(orbitlake.UsageError) as caught:
        orbitlake.ingest(f"s3://key:{SECRET}@bucket/in", tmp_path / "lake")
    assert SECRET not in str(caught.value)
