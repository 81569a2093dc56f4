"""Sources that rclone fetches from a server."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from datetime import UTC, date, datetime, timedelta

import psutil
import pytest

import orbitlake
from orbitlake import progress
from orbitlake.config import load_config
from orbitlake.errors import SourceError, UsageError
from orbitlake.ingestion import mirror
from orbitlake.sources.scan import Source, scan
from tests.flows.site import until
from tests.ingestion import mirror_servers as servers
from tests.ingestion.mirror_servers import PASSWORD, Pages, configure, ftps, http
from tests.store.stores import fdm

pytestmark = pytest.mark.usefixtures("no_catalog")


class Site:
    """A server's folder, a folder of downloads and a store."""

    def __init__(self, folder):
        self.served, self.path, self.store = folder / "served", folder / "downloads/here", folder / "lake"
        self.served.mkdir()

    def put(self, name, content=b"text", age=3600):
        (path := self.served / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        os.utime(path, (time.time() - age,) * 2)

    def run(self, remote="agency:", start=None, end=None, **options):
        return orbitlake.ingest(Source(str(self.path), mirror=remote, **options), self.store, start=start, end=end)

    def files(self):
        return sorted(str(path.relative_to(self.path)) for path in self.path.rglob("*") if path.is_file())


@pytest.fixture
def site(tmp_path, monkeypatch):
    if not servers.RCLONE:
        pytest.skip("needs rclone")
    monkeypatch.setenv("RCLONE_CONFIG", "/dev/null")
    return Site(tmp_path)


@pytest.mark.parametrize("server", [ftps, servers.ftps_without_mlsd, servers.sftp, http])
def test_new_files_and_corrections_arrive_once_they_have_settled_and_nothing_is_deleted(site, monkeypatch, server):
    site.put("L2/2015/03/a b.DBL", fdm())
    site.put("L2/2015/04/a b.DBL", fdm(100))
    site.put("L2/2015/04/young.DBL", fdm(200), age=0)
    site.put("L2/2015/05/later.DBL", fdm(300))
    run = lambda: site.run("agency:L2/{year}/{month}", "2015-02-01", "2015-04-30", settle=600)  # noqa: E731
    with server(site.served, monkeypatch):
        assert str(run()) == "2 ingested, 0 unchanged, 0 skipped, 0 refused, 1 still being written; 2 files fetched"
        corrected = fdm().replace(b"PROC_STAGE=T", b"PROC_STAGE=O")
        assert corrected != fdm()
        site.put("L2/2015/03/a b.DBL", corrected, age=1800)
        (site.served / "L2/2015/04/young.DBL").unlink()
        second = run()
        assert (second.fetched, second.replaced, second.unchanged, second.ok) == (1, 1, 1, True)
        (site.served / "L2/2015/04/a b.DBL").unlink()
        assert str(run()) == "0 ingested, 2 unchanged, 0 skipped, 0 refused"
    assert site.files() == ["2015/03/a b.DBL", "2015/04/a b.DBL"]
    assert (site.path / "2015/03/a b.DBL").read_bytes() == corrected


def test_only_the_folders_of_the_recent_days_are_listed(site, monkeypatch):
    days = [f"{datetime.now(UTC) - timedelta(back):%Y/d[%j]}" for back in (1, 2, 5, 800)]
    for day in days:
        site.put(f"{day}/file")
    with ftps(site.served, monkeypatch) as listed:
        assert site.run("agency:{year}/d[{doy}]/", mirror_days=4).ok
    assert site.files() == sorted(f"{day}/file" for day in days[:2])
    assert not {days[2], days[3][:4]} & set(listed)


def test_a_long_backfill_takes_its_days_and_no_others(site):
    for day in ("20111230", "20111231", "20120229", "20140101", "20140102"):
        site.put(f"-x{day}/-file")
    assert site.run(f"{site.served}/-x{{year}}{{month}}{{day}}", "2011-12-31", "2014-01-01").ok
    assert site.files() == ["-x20111231/-file", "-x20120229/-file", "-x20140101/-file"]


def test_a_file_dated_next_year_settles_once_it_is_seen_unchanged(site):
    site.put("a.DBL", fdm()[:-100], age=-3e7)
    assert site.run(str(site.served), settle=0.01).waiting == 1
    site.put("a.DBL", fdm(), age=-3e7)
    assert site.run(str(site.served), settle=0.01).waiting == 1
    assert site.run(str(site.served), settle=3600).waiting == 1
    assert site.run(str(site.served), settle=0.01).ingested == 1


def test_the_days_of_a_run():
    today = datetime.now(UTC).date()
    assert mirror.days_of(None, date(2016, 1, 1), 2) == [date(2015, 12, 31), date(2016, 1, 1)]
    assert mirror.days_of(today - timedelta(1), None, 9) == [today - timedelta(1), today]
    assert mirror.days_of(None, None, None)[0] == today - timedelta(39)
    assert mirror.days_of(None, date.min, None) == [date.min]
    assert len(mirror.days_of(today, date.max, None)) == 367


def test_a_folder_that_is_not_there_yet_is_noted_and_a_mistyped_one_is_an_error(site, monkeypatch):
    site.put("L2/2015/03/SAR/file")
    with ftps(site.served, monkeypatch):
        early = site.run("agency:L2/{year}/{month}/SAR", "2015-04-01", "2015-04-02")
        assert early.ok
        assert early.notes == ["agency:L2/{year}/{month}/SAR has no file to take for 2015-04-01 to 2015-04-02."]
        for remote, cause in {
            "agency:L2/{year}/{month}/SRA": "no such folder for any date",
            "agency:L3/{year}": "No such directory",
            "agenzy:L2": "didn't find section in config file",
        }.items():
            (error,) = site.run(remote).fetch_errors
            assert error.startswith(remote)
            assert cause in error


@pytest.mark.parametrize(
    ("include", "exclude"),
    [(("cs_*",), ("*.HDR",)), (("sub/*.dbl", "{a,b}", "[!c]?"), ()), ((), ("SUB/*", ".*", "#*", "a[[]1]"))],
)
def test_the_files_fetched_are_those_that_a_scan_would_take(site, include, exclude):
    names = ["CS_1.DBL", "cs_1.hdr", "Sub/deep/x.DBL", "cs_dir/other", "{a,b}", "a", "ab", "cb", ".hidden", "# x"]
    for name in [*names, " spaced ", ";x", "a[1]", "Ünï/CS_é", "back\\slash"]:
        site.put(name)
    assert site.run(str(site.served), include=include, exclude=exclude).ok
    root = str(site.served)
    wanted = [each.path for each in scan(root) if Source(root, include, exclude).wants(each.path, root)]
    assert 2 < len(wanted) < 15
    assert site.files() == sorted(path.removeprefix(f"{root}/") for path in wanted)


def test_a_closed_folder_is_an_error_unless_it_is_excluded_and_the_rest_goes_in(site, monkeypatch):
    site.put("2015/03/good.DBL", fdm())
    site.put("2015/03/private/closed")
    site.put("2015/04/closed")
    with ftps(site.served, monkeypatch):
        report = site.run("agency:{year}/{month}", "2015-03-01", "2015-04-01")
        assert (report.ingested, report.ok) == (1, False)
        assert sorted(error.split(": ")[0] for error in report.fetch_errors) == [
            "agency:2015/03/private",
            "agency:2015/04",
        ]
        assert site.run("agency:{year}/{month}", "2015-03-01", "2015-03-01", exclude=("*/private/*",)).ok


def test_a_refused_login_and_a_bad_certificate_give_their_cause(site, monkeypatch):
    site.path.mkdir(parents=True)
    (site.path / "earlier.DBL").write_bytes(fdm())
    with ftps(site.served, monkeypatch):
        configure(monkeypatch, user="nobody")
        refused = site.run()
        monkeypatch.delenv("SSL_CERT_FILE")
        untrusted = site.run()
    assert (refused.ingested, refused.ok, untrusted.ok) == (1, False, False)
    assert "530" in refused.notes[0]
    assert "certificate" in untrusted.notes[0]


def test_rclone_never_waits_for_a_password(site, monkeypatch):
    (site.served / "rclone.conf").write_text("RCLONE_ENCRYPT_V0:\n" + "A" * 80)
    monkeypatch.setenv("RCLONE_CONFIG", str(site.served / "rclone.conf"))
    assert "RCLONE_CONFIG_PASS" in site.run().fetch_errors[0]


@pytest.mark.parametrize(
    "url", [f"http://reader:{PASSWORD}@127.0.0.1:{{}}/", f"http://reader:{PASSWORD}/@127.0.0.1:{{}}/"]
)
def test_no_error_repeats_a_login(site, monkeypatch, url):
    class Rude(Pages):
        def do_GET(self):
            pass

    with http(site.served, monkeypatch, Rude):
        configure(monkeypatch, url=url.format(os.environ["RCLONE_CONFIG_AGENCY_URL"].split(":")[-1].strip("/")))
        (error,) = site.run().fetch_errors
    assert PASSWORD not in error
    assert "reader" not in error


def test_a_web_server_without_sizes_or_times_and_with_a_refused_and_a_cut_file(site, monkeypatch):
    class Vague(Pages):
        protocol_version = "HTTP/1.1"

        def send_head(self):
            if self.path == "/refused":
                return self.send_error(403)
            return super().send_head()

        def send_header(self, name, value):
            if name == "Content-Length" and self.path.endswith(".DBL"):
                super().send_header("Transfer-Encoding", "chunked")
                super().send_header("Connection", "close")
            elif name != "Last-Modified":
                super().send_header(name, value)

        def copyfile(self, source, output):
            content = source.read()
            if self.path.endswith(".DBL"):
                content = b"%x\r\n%b\r\n0\r\n\r\n" % (len(content), content)
            output.write(content[:-100] if "cut" in self.path else content)

    for number, name in enumerate(["whole.DBL", "cut.DBL", "refused"]):
        site.put(name, fdm(100 * number))
    with http(site.served, monkeypatch, Vague):
        first, second = site.run(), site.run(exclude=("cut*", "refused"))
    assert (first.ingested, site.files()) == (1, ["whole.DBL"])
    refused, cut = first.fetch_errors
    assert refused.startswith("agency:refused: ")
    assert "403" in refused
    assert cut.startswith("agency:cut.DBL: ")
    assert "gives no time or no size" in first.notes[0]
    assert str(second) == "0 ingested, 1 unchanged, 0 skipped, 0 refused"


def test_variables_cannot_change_what_rclone_does(site, monkeypatch):
    site.put("a.DBL", fdm())
    for name, value in {"DRY_RUN": "true", "EXCLUDE": "*", "LOG_FILE": "/dev/null", "VERBOSE": "2"}.items():
        monkeypatch.setenv(f"RCLONE_{name}", value)
    assert site.run(str(site.served)).ingested == 1


def test_nothing_is_fetched_into_a_volume_that_is_not_mounted(site):
    site.put("a.DBL", fdm())
    assert site.run(str(site.served), may_be_empty=False).ok
    shutil.rmtree(site.path.parent)
    with pytest.raises(SourceError, match="mounted"):
        site.run(str(site.served), may_be_empty=False)
    assert not site.path.parent.exists()
    assert site.run(str(site.served), may_be_empty=True).fetched == 1


def test_a_missing_rclone_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    assert "conda install -c conda-forge rclone" in Site(tmp_path).run().fetch_errors[0]


@pytest.fixture
def stalling(site, monkeypatch):
    """Serves one product whole, and half of another until the event is set."""
    resume = threading.Event()

    class Stalling(Pages):
        def copyfile(self, source, output):
            content = source.read()
            if "slow" in self.path and not resume.is_set():
                output.write(content[: len(content) // 2])
                resume.wait()
            else:
                output.write(content)

    site.put("fast.DBL", fdm())
    site.put("slow.DBL", fdm(100) + bytes(3 << 20))
    with http(site.served, monkeypatch, Stalling):
        yield resume
        resume.set()


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_rclone_ends_with_the_run_and_half_a_file_is_never_scanned(site, stalling, tmp_path, ending):
    (tmp_path / "orbitlake.toml").write_text('[sources.a]\npath = "downloads/here"\nmirror = "agency:"')
    with subprocess.Popen([sys.executable, "-m", "orbitlake", "ingest", "--direct"], cwd=tmp_path) as run:
        try:
            until(lambda: (site.path / "fast.DBL").exists() and any(site.path.rglob("slow*")), "half a file")
            children = psutil.Process(run.pid).children()
            assert "rclone" in [child.name() for child in children]
        finally:
            run.send_signal(ending)

    def has_ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(lambda: all(map(has_ended, children)), "rclone's end")
    assert [file.path for file in scan(str(site.path))] == [str(site.path / "fast.DBL")]
    stalling.set()
    assert site.run().fetched == 1
    assert site.files() == ["fast.DBL", "slow.DBL"]


def test_progress_shows_and_a_stalled_transfer_is_no_step(site, stalling):
    seen = []

    class Watcher(orbitlake.ingestion.run.Observer):
        def fetching(self, label, percent):
            if percent and not stalling.is_set():
                seen.append((label, percent < 51, progress.seconds_stalled()))
                if seen[-1][2] > 0.8:
                    stalling.set()

    orbitlake.ingest(Source(str(site.path), mirror="agency:"), site.store, observer=Watcher())
    assert seen[0][2] < 0.8 < seen[-1][2]
    assert seen[-1][:2] == ("Fetching 2 files, 3.2 MB", True)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('mirror = "ftps://me:secret@host/a"', "URL"),
        ('mirror = ":ftp,host=h,pass=secret:a"', "connection string"),
        ('mirror = "esa,pass=secret:a"', "connection string"),
        ('mirror = "me:secret@host:a"', "an @"),
        ('mirror = "esa:a?token=secret"', "URL"),
        ('mirror = "--delete-excluded:"', "must be an rclone remote"),
        ('mirror = "esa"', "must be an rclone remote"),
        ('mirror = ""', "must be an rclone remote"),
        ('mirror = "esa:{yaer}"', "no other braces"),
        ('mirror = "esa:{year}/../a"', "after a date"),
        ('mirror = "esa:a"\nmirror_days = 3', "needs a mirror with a date"),
        ('mirror = "esa:{year}"\nmirror_days = 0', "from 1 to"),
    ],
)
def test_a_wrong_key_is_refused_and_not_repeated(tmp_path, keys, cause):
    (tmp_path / "a.toml").write_text(f'[sources.esa]\npath = "in"\n{keys}')
    with pytest.raises(UsageError, match=f"sources.esa: .*{cause}") as raised:
        load_config(tmp_path / "a.toml")
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize("path", ["memory://bucket", __file__])
def test_a_mirrors_path_must_be_a_folder(tmp_path, path):
    with pytest.raises(UsageError, match="must be a folder on this machine"):
        orbitlake.ingest(Source(path, mirror="esa:"), tmp_path / "lake")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_temporary_folder_is_named(site, monkeypatch):
    site.put("a.DBL", fdm())
    monkeypatch.setattr(mirror.tempfile, "TemporaryFile", lambda: open("/dev/full", "r+b"))  # noqa: SIM115
    with pytest.raises(orbitlake.OrbitlakeError, match=r"temporary folder .*no space left.*TMPDIR"):
        site.run(f":local:{site.served}")


def test_a_correction_with_an_earlier_date_goes_in(site, monkeypatch):
    site.put("a", fdm())
    with http(site.served, monkeypatch):
        site.run()
        site.put("a", fdm(seed=1), age=9000)
        assert site.run().replaced == 1


def test_a_file_that_was_not_fetched_must_settle_here(site, monkeypatch):
    site.put("a", fdm())
    site.path.mkdir(parents=True)
    (site.path / "by hand").write_bytes(fdm(100)[:5000])
    with http(site.served, monkeypatch):
        report = site.run(settle=600)
    assert (report.ingested, report.waiting, report.refused) == (1, 1, 0)


def test_a_file_with_no_time_settles_from_when_it_was_first_seen(site, monkeypatch):
    class Undated(Pages):
        def send_header(self, name, value):
            if name != "Last-Modified":
                super().send_header(name, value)

    site.put("a", fdm())
    with http(site.served, monkeypatch, Undated):
        assert site.run(settle=600).waiting == 1
        monkeypatch.setattr(time, "time", lambda real=time.time: real() + 601)
        assert site.run(settle=600).ingested == 1


def test_a_server_whose_downloads_stall_is_given_up(site, monkeypatch):
    asked, done = set(), threading.Event()

    class Stalling(Pages):
        def do_GET(self):
            if self.path == "/":
                return super().do_GET()
            asked.add(self.path)
            return done.wait(20)

    for number in range(30):
        site.put(f"file{number}")
    monkeypatch.setenv("RCLONE_TIMEOUT", "1s")
    monkeypatch.setenv("RCLONE_LOW_LEVEL_RETRIES", "1")
    with http(site.served, monkeypatch, Stalling):
        report = site.run()
        done.set()
    assert "3 downloads in a row stalled" in report.fetch_errors[-1]
    assert len(asked) < 15


def test_a_file_dated_ahead_does_not_wait_without_a_settling_time(site, monkeypatch):
    site.put("a", fdm(), age=-1e7)
    with http(site.served, monkeypatch):
        assert site.run().ingested == 1
