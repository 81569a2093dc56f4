"""Queries that are already reading files when S3 stops answering."""

import threading
import time

import pytest

import orbitlake
from orbitlake.sources import waiting
from tests.store.stores import fdm, put


@pytest.mark.parametrize("server", ["moto"], indirect=True)
def test_a_stalled_query_is_told_of_and_ends_at_a_signal_or_the_limit(s3, tmp_path, monkeypatch, capsys, no_catalog):
    orbitlake.ingest(put(tmp_path / "a", fdm()), s3.store)
    lake, answers = orbitlake.open(s3.store), threading.Event()
    s3.relay.spoil = lambda method, path: method == "GET" and ".parquet" in path and answers.wait(20) and None
    for name, seconds in {"TELL_AFTER": 0.2, "LIMIT": 1.5, "LAST_LIMIT": 0.2}.items():
        monkeypatch.setattr(waiting, name, seconds)
    with pytest.raises(orbitlake.QueryError, match=r"^s3://\S+ the server has not answered"):
        lake.sql("SELECT sum(latitude) FROM cryosat_fdm").fetchall()
    assert "Still waiting for the server of s3://" in capsys.readouterr().err

    def signal_and_stall(method, path):
        if method == "GET" and ".parquet" in path:
            monkeypatch.setattr(waiting, "_signalled", time.monotonic())
            answers.wait(20)

    s3.relay.spoil = signal_and_stall
    with pytest.raises(orbitlake.QueryError, match="interrupted"):
        lake.sql("SELECT sum(latitude) FROM cryosat_fdm").fetchall()
    monkeypatch.setattr(waiting, "LIMIT", 60)
    s3.relay.spoil = lambda method, path: time.sleep(0.5) if ".parquet" in path else None
    answers.set()
    capsys.readouterr()
    assert len(lake.scan("cryosat_fdm").collect()) == 6
    assert "Still waiting" in capsys.readouterr().err
