"""Servers that refuse, stall or answer nonsense, and a temporary folder that has no room."""

import gzip
import os
import signal
import ssl
import tempfile
import threading
import time
from datetime import datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from fsspec.implementations.memory import MemoryFileSystem

import orbitlake
from orbitlake import progress
from orbitlake.sources import streams, waiting
from orbitlake.sources.scan import scan
from tests.sources.servers import http_reply, web_server
from tests.store.servers import pointed_at
from tests.store.stores import fdm, put

pytestmark = pytest.mark.usefixtures("no_catalog")

LISTING = b"""<ListBucketResult><IsTruncated>false</IsTruncated><Contents><Key>in/a</Key><Size>9000</Size>
<ETag>1</ETag><LastModified>2020-01-01T00:00:00Z</LastModified></Contents></ListBucketResult>"""


def stalls_midway(method, path):
    return http_reply(LISTING) if "list-type" in path else http_reply(fdm()[:5000], missing=4000)


@pytest.fixture
def impatient(monkeypatch):
    for name, seconds in {"TELL_AFTER": 0.1, "LIMIT": 1.0, "LAST_LIMIT": 0.2}.items():
        monkeypatch.setattr(waiting, name, seconds)


@pytest.mark.parametrize("status", ["401 Unauthorized", "503 Service Unavailable", "404 Not Found"])
@pytest.mark.parametrize("call", [orbitlake.inspect, orbitlake.read])
def test_a_web_servers_refusal_is_given(call, status):
    cause = "Nothing is there" if "404" in status else f"the server answers {status}"
    with web_server(lambda *_: http_reply(status=status)) as port, pytest.raises(orbitlake.SourceError, match=cause):
        call(f"http://127.0.0.1:{port}/a")


def test_a_file_is_read_from_a_web_server():
    with web_server(lambda *_: http_reply(fdm())) as port:
        assert orbitlake.read(f"http://127.0.0.1:{port}/a")["cryosat_fdm"].num_rows == 6


def test_listings_and_downloads_count_as_progress(tmp_path, monkeypatch):
    put(tmp_path / "a", b"")
    with web_server(lambda _, path: http_reply(LISTING if "list-type" in path else b"text")) as port, pointed_at(port):
        for call, place in ((scan, str(tmp_path)), (scan, "s3://bucket/in"), (orbitlake.inspect, "s3://bucket/in/a")):
            monkeypatch.setattr(progress, "_last_step", time.monotonic() - 1000)
            call(place)
            assert progress.seconds_stalled() < 1000


def test_a_bad_certificate_is_named(tmp_path):
    name, key = x509.Name.from_rfc4514_string("CN=127.0.0.1"), ec.generate_private_key(ec.SECP256R1())
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, datetime(2020, 1, 1), datetime(2120, 1, 1))
    pem = builder.sign(key, hashes.SHA256()).public_bytes(Encoding.PEM)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(
        put(tmp_path / "pem", pem + key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    )
    with web_server(None, context) as port, pytest.raises(orbitlake.SourceError, match=r"not trusted.*self.signed"):
        orbitlake.inspect(f"https://127.0.0.1:{port}/a")


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (http_reply(b"<html><body>Please log in</body></html>"), "no listing"),
        (http_reply(b"<Error><Code>AccessDenied</Code><Message>Denied</Message></Error>", "403 No"), "Denied"),
    ],
)
def test_an_s3_listing_that_fails_is_not_empty(reply, cause):
    with web_server(lambda *_: reply) as port, pointed_at(port), pytest.raises(orbitlake.SourceError, match=cause):
        scan("s3://bucket")


def test_a_subfolder_that_fails_on_any_file_system_is_not_empty(monkeypatch):
    monkeypatch.setattr(MemoryFileSystem, "store", {})
    MemoryFileSystem().pipe({"/in/a": b"1", "/in/sub/b": b"22"})
    assert {each.path: each.size for each in scan("memory://in")} == {"memory://in/a": 1, "memory://in/sub/b": 2}
    assert [each.path for each in scan("memory://in/a")] == ["memory://in/a"]

    def ls(self, path, real=MemoryFileSystem.ls, **options):
        if "sub" in path:
            raise ConnectionResetError("reset")
        return real(self, path, **options)

    monkeypatch.setattr(MemoryFileSystem, "ls", ls)
    with pytest.raises(orbitlake.SourceError, match="reset"):
        scan("memory://in")


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("role", ["source", "store", "web"])
def test_a_silent_server_is_told_of_and_given_up(tmp_path, capsys, role):
    with web_server(lambda *_: b"") as port, pointed_at(port):
        call = {
            "source": lambda: scan("s3://bucket/in"),
            "store": lambda: orbitlake.ingest(put(tmp_path / "a", fdm()), "s3://bucket/lake"),
            "web": lambda: orbitlake.read(f"http://127.0.0.1:{port}/a"),
        }[role]
        with pytest.raises(orbitlake.OrbitlakeError, match="has not answered for 1 s"):
            call()
    assert "Still waiting for the server of " in capsys.readouterr().err


def test_a_signal_ends_a_download_that_has_stalled(tmp_path, monkeypatch):
    monkeypatch.setattr(waiting, "LAST_LIMIT", 0.2)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.siginterrupt(signal.SIGINT, False)  # as importing polars does
    sent = []

    def reply(method, path):
        if "list-type" not in path:
            sent.append(time.monotonic())
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        return stalls_midway(method, path)

    with web_server(reply) as port, pointed_at(port), pytest.raises(KeyboardInterrupt):
        orbitlake.ingest("s3://bucket/in", tmp_path / "lake")
    assert time.monotonic() - sent[0] < 10


@pytest.mark.parametrize("fault", ["full", "gone"])
@pytest.mark.parametrize("use", ["unpacking", "download"])
def test_a_fault_of_the_temporary_folder_is_not_the_products(tmp_path, monkeypatch, fault, use):
    monkeypatch.setattr(MemoryFileSystem, "store", {})
    MemoryFileSystem().pipe("/in/a", fdm())
    source = "memory://in" if use == "download" else put(tmp_path / "a.gz", gzip.compress(fdm()))
    with monkeypatch.context() as patch:
        patch.setattr(streams, "_IN_MEMORY", 100)
        patch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
        if fault == "full":
            if not os.path.exists("/dev/full"):
                pytest.skip("needs /dev/full")
            patch.setattr(tempfile, "TemporaryFile", lambda: open("/dev/full", "r+b"))  # noqa: SIM115
        for call in (orbitlake.inspect, lambda path: orbitlake.ingest(path, tmp_path / "lake")):
            with pytest.raises(orbitlake.OrbitlakeError, match=r"temporary folder .*scratch: No .*set TMPDIR"):
                call(source if use == "unpacking" else f"{source}/a")
    assert str(orbitlake.ingest(source, tmp_path / "lake")) == "1 ingested, 0 unchanged, 0 skipped, 0 refused"
