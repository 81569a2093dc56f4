"""ftp:// sources, against a real server."""

import os
import time

import fsspec
import pytest

import orbitlake
from orbitlake.ingestion import worker
from orbitlake.sources import waiting
from orbitlake.sources.scan import locate, scan
from tests.ingestion.contents import aged
from tests.sources.servers import ftp_server
from tests.store.stores import counts, fdm, name_of, put, whole

pytestmark = pytest.mark.usefixtures("no_catalog")


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "RETRY_DELAYS", (0,))
    aged(tmp_path / "ftp/in/a", fdm(), 1000)
    with ftp_server(tmp_path / "ftp") as started:
        yield started


def send(session, content):
    session.push_dtp_data(content, cmd="RETR")
    return True


@pytest.mark.parametrize("unknown", [(), ("MLSD", "MLST")])
def test_one_login_and_one_listing_a_folder_serve_all_files_and_a_correction_is_seen(site, tmp_path, unknown):
    site.unknown, url, lake = unknown, f"{site.url}/in", tmp_path / "lake"
    for number in range(10):
        put(tmp_path / f"ftp/in/odd [1] #?/ {number}; é -> x.HDR", b"<xml/>" * 50_000)
    put(tmp_path / "ftp/in/odd [1] #?/b", fdm(100))
    assert str(orbitlake.ingest(url, lake)) == "2 ingested, 0 unchanged, 10 skipped, 0 refused"
    assert [site.commands[each] for each in ("PASS", "LIST" if unknown else "MLSD", "RETR")] == [1, 2, 12]
    assert (orbitlake.ingest(url, lake).unchanged, site.commands["RETR"]) == (2, 12)
    aged(tmp_path / "ftp/in/a", fdm(seed=1), 1001)
    assert orbitlake.ingest(url, lake).replaced == 1
    assert [(each.size, each.modified) for each in scan(f"{url}/a")] == [(len(fdm()), 1001)]


@pytest.mark.parametrize("unknown", [(), ("MLSD",), ("MLSD", "MDTM")])
def test_a_file_must_be_still_for_the_settling_time(site, tmp_path, monkeypatch, unknown):
    site.unknown, source = unknown, orbitlake.Source(f"{site.url}/in", settle=600)
    put(tmp_path / "ftp/in/a", fdm())
    assert orbitlake.ingest(source, tmp_path / "lake").waiting == 1
    monkeypatch.setattr(time, "time", lambda real=time.time: real() + 601)
    assert orbitlake.ingest(source, tmp_path / "lake").ingested == 1


@pytest.mark.parametrize("unknown", [(), ("MLSD",)])
def test_links_are_followed_but_not_in_a_circle(site, tmp_path, unknown):
    site.unknown = unknown
    put(tmp_path / "ftp/other/b", b"12345")
    for name, target in {"in/file": "../other/b", "in/folder": "../other", "other/back": "../in"}.items():
        (tmp_path / "ftp" / name).symlink_to(target)
    found = {each.path.removeprefix(f"{site.url}/in/"): each.size for each in scan(f"{site.url}/in")}
    assert found.items() >= {"a": len(fdm()), "file": 5, "folder/b": 5}.items()
    assert len(found) <= 5


def test_a_windows_listing_is_read_and_an_unknown_one_is_an_error(site):
    site.unknown, lines = ("MLSD",), [b"01-01-70  12:16AM                 42 a\r\n"]
    site.spoil = lambda session, command, _: command == "LIST" and send(session, lines[0])
    assert [each[:3] for each in scan(f"{site.url}/in")] == [(f"{site.url}/in/a", 42, 1000)]
    lines[0] = b"A.DBL;1 12/16 1-JAN-1970\r\n"
    with pytest.raises(orbitlake.SourceError, match="unknown form"):
        scan(f"{site.url}/in")


@pytest.mark.parametrize("refused", [("CWD",), ("MLSD", "LIST")])
def test_a_closed_subfolder_fails_every_run_and_the_rest_goes_in(site, tmp_path, refused):
    put(tmp_path / "ftp/in/closed/b", fdm(100))

    def spoil(session, command, argument):
        return command in refused and "closed" in (argument or session.fs.cwd) and not session.respond("550 Denied.")

    site.spoil = spoil
    report = orbitlake.ingest(f"{site.url}/in", tmp_path / "lake")
    assert (report.ingested, report.ok) == (1, False)
    report = orbitlake.ingest(f"{site.url}/in", tmp_path / "lake")
    assert (report.refused, report.still_refused, report.ok) == (0, 0, False)
    assert report.fetch_errors == [f"{site.url}/in/closed: the server answers 550 Denied"]
    assert orbitlake.ingest(orbitlake.Source(f"{site.url}/in", exclude=("closed/*",)), tmp_path / "lake").ok
    site.spoil = lambda *_: False
    assert str(orbitlake.ingest(f"{site.url}/in", tmp_path / "lake")) == "1 ingested, 1 unchanged, 0 skipped, 0 refused"


FAULTS = {
    "closed the connection": lambda session: session.close() or True,
    "426": lambda session: session.respond("426 Transfer aborted.") or True,
    "has not answered": lambda session: True,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_listing_that_breaks_off_is_an_error(site, monkeypatch, cause):
    monkeypatch.setattr(waiting, "LIMIT", 0.5 if "answered" in cause else 60)
    site.spoil = lambda session, command, _: command == "MLSD" and FAULTS[cause](session)
    start = time.monotonic()
    with pytest.raises(orbitlake.SourceError, match=cause):
        scan(f"{site.url}/in")
    assert time.monotonic() - start < 15


@pytest.mark.parametrize("cause", ["closed the connection", "cut short"])
def test_a_download_that_breaks_off_is_tried_again_by_the_next_run(site, tmp_path, cause):
    fault = FAULTS.get(cause, lambda session: send(session, fdm()[:5000]))
    site.spoil = lambda session, command, _: command == "RETR" and fault(session)
    for _ in range(2):
        report = orbitlake.ingest(f"{site.url}/in", tmp_path / "lake")
        assert cause in report.fetch_errors[0]
        assert (report.refused, report.still_refused, report.ok) == (0, 0, False)
    site.spoil = lambda *_: False
    assert orbitlake.ingest(f"{site.url}/in", tmp_path / "lake").ok
    assert counts(tmp_path / "lake") == {name_of(fdm()): whole()}


@pytest.mark.parametrize(("reply", "tried"), [("", 3), ("550 Denied.", 6)])
def test_a_server_is_given_up_if_downloads_stall_but_not_if_it_refuses_some(site, tmp_path, monkeypatch, reply, tried):
    monkeypatch.setattr(waiting, "LIMIT", 60 if reply else 0.5)
    for name in "bcdef":
        put(tmp_path / "ftp/in" / name, fdm())
    site.spoil = lambda session, command, _: command == "RETR" and not (reply and session.respond(reply))
    report = orbitlake.ingest([f"{site.url}/in", put(tmp_path / "local", fdm(100))], tmp_path / "lake")
    assert (site.commands["RETR"], len(report.fetch_errors), report.ingested) == (tried, 6, 1)


def test_a_correction_with_an_earlier_date_goes_in(site, tmp_path):
    orbitlake.ingest(f"{site.url}/in", tmp_path / "lake")
    aged(tmp_path / "ftp/in/a", fdm(seed=1), 500)
    aged(tmp_path / "ftp/in/another", fdm(seed=2), 400)
    report = orbitlake.ingest(f"{site.url}/in", tmp_path / "lake")
    assert (report.replaced, report.older) == (1, 1)


def test_a_refused_login_says_how_to_give_one(site, tmp_path, monkeypatch):
    site.users.remove_user("anonymous")
    site.users.add_user("ada", "sésame", os.fspath(tmp_path / "ftp"))
    for call in (scan, orbitlake.inspect):
        with pytest.raises(orbitlake.SourceError, match=r"refuses the login: 530.*FSSPEC_FTP_USERNAME"):
            call(f"{site.url}/in/a")
    monkeypatch.setitem(fsspec.config.conf, "ftp", {"username": "ada", "password": "sésame"})
    assert orbitlake.read(f"{site.url}/in/a")["cryosat_fdm"].num_rows == 6
    with pytest.raises(orbitlake.SourceError, match="550 No such file"):
        scan(f"{site.url}/absent")


@pytest.mark.parametrize("scheme", ["sftp", "ftps"])
def test_other_kinds_of_ftp_point_to_a_mirror(tmp_path, scheme):
    with pytest.raises(orbitlake.UsageError, match="`mirror`"):
        orbitlake.ingest(f"{scheme}://ada@127.0.0.1/in", tmp_path / "lake")
    assert not (tmp_path / "lake").exists()


@pytest.mark.parametrize("url", ["FTP://ada:sesame@127.0.0.1/in", "ftp://ada:open/sesame@127.0.0.1/in"])
def test_a_login_in_a_url_is_refused_and_not_repeated(url):
    with pytest.raises(orbitlake.UsageError, match=r"^a URL must not hold credentials") as refusal:
        locate(url)
    assert "sesame" not in str(refusal.value)
    assert locate("ftp://127.0.0.1:21/a@b") == "ftp://127.0.0.1:21/a@b"
