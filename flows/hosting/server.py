"""Reaching the configured Prefect server, or starting one that ends with this process."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from orbitlake.errors import OrbitlakeError, UsageError

from .. import LOOPBACK

READY = b"ready\n"
_ADVICE = "Mend that, or point PREFECT_HOME at an empty folder that you can write to, or ingest with --direct."


class ServerError(OrbitlakeError):
    """The Prefect server cannot be started or reached."""


@dataclass(frozen=True)
class OwnServer:
    address: str
    process: "subprocess.Popen[bytes]"
    log: IO[bytes]

    def database_fault(self) -> str | None:
        """Give the last error that its database has raised since this was last asked. Ask only once it is ready."""
        assert self.process.stdout
        os.set_blocking(self.process.stdout.fileno(), False)
        lines = (self.process.stdout.read() or b"").decode(errors="replace").splitlines()
        return lines[-1] if lines else None

    def failure(self) -> ServerError:
        self.log.seek(0)
        lines = self.log.read().decode(errors="replace").strip().splitlines()
        status = self.process.wait()
        if status < 0:
            return ServerError(f"orbitlake's Prefect server was killed by signal {-status}")
        cause = lines[-1] if lines else f"it ended with status {status}"
        return ServerError(f"orbitlake's Prefect server failed: {cause}\n{_ADVICE}")


def full_disk(home: Path) -> str | None:
    """Say so if Prefect's disk is full. SQLite often calls that only an I/O error."""
    with suppress(OSError):
        if shutil.disk_usage(home).free < 1 << 20:
            return f"the disk with Prefect's database, in {home}, is full"
    return None


def sqlite_uri(database_url: str) -> str | None:
    """Give the address by which `sqlite3` opens Prefect's database, if that is a file and is there."""
    path = Path(database_url.removeprefix("sqlite+aiosqlite:///"))
    return f"{path.as_uri()}?mode=rw" if path.is_absolute() and path.is_file() else None


def require_unlocked(database_url: str, patience: float) -> None:
    """Fail if the database stays locked, which the server would take minutes to tell, and only as 503."""
    if uri := sqlite_uri(database_url):
        with closing(sqlite3.connect(uri, uri=True, timeout=patience, isolation_level=None)) as database:
            database.execute("BEGIN IMMEDIATE")


@contextmanager
def starting(api_url: str | None, port: int | None = None) -> Iterator[OwnServer | None]:
    """Start a server unless one is configured, and do not wait for it. With a port, it schedules and has a UI."""
    if api_url or os.environ.get("PREFECT_API_URL"):
        yield None
        return
    for name in ("no_proxy", "NO_PROXY"):
        others = os.environ.get(name) or os.environ.get(name.swapcase()) or ""
        if others != "*" and LOOPBACK not in others.split(","):
            os.environ[name] = f"{others},{LOOPBACK}".lstrip(",")
    with tempfile.TemporaryFile() as log:
        # The socket is opened here, so that nobody can take the port while the server starts.
        with _listen(port or 0) as listener:
            address = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
            kind = "embedded" if port is None else "full"
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "orbitlake.flows.hosting.server_main", kind, str(listener.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                pass_fds=[listener.fileno()],
                start_new_session=True,  # it must outlive a Ctrl-C, to record how the run ended
            )
        assert process.stdin
        assert process.stdout
        try:
            yield OwnServer(address, process, log)
        finally:
            process.stdin.close()  # it stops when this closes, as also happens if this process is killed
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.stdout.close()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        advice = "Choose another with --port, or if a Prefect server is there, set prefect.api_url to use it."
        raise UsageError(f"cannot listen on port {port}: {os.strerror(error.errno or 0)}. {advice}") from None


@contextmanager
def connected(api_url: str | None, own: OwnServer | None) -> Iterator[OwnServer | None]:
    """Point Prefect at its server, once that answers. Give `own` if that is the server in use."""
    import httpx
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    api_url = api_url or PREFECT_API_URL.value()
    if api_url:
        own = None
    else:
        assert own
        assert own.process.stdout
        if own.process.stdout.readline() != READY:
            raise own.failure()
        api_url = f"{own.address}/api"
    with ExitStack() as stack:
        stack.enter_context(temporary_settings({PREFECT_API_URL: api_url}))
        if own:  # a site's server may be restarting, but this one does not come back
            stack.enter_context(temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 2}))
        else:
            _require_answer(api_url)
        # Task runs and logs are sent in the background, and must arrive before the server goes.
        for worker in (EventsWorker, APILogWorker):
            stack.callback(worker.drain_all, timeout=10)
        try:
            yield own
        except httpx.HTTPError as error:
            advice = "What was committed is kept."
            if fault := own and own.database_fault():
                raise ServerError(f"{fault}. {advice}\n{_ADVICE}") from None
            raise ServerError(
                f"lost the Prefect server at {without_credentials(api_url)}: {_cause(error)}. {advice}"
            ) from None


def _require_answer(api_url: str) -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}), get_client(sync_client=True) as client:
            client.read_flows(limit=1)  # unlike the health check, this needs the right credentials
    except Exception as error:
        advice = "Check prefect.api_url or PREFECT_API_URL, or ingest with --direct."
        raise ServerError(
            f"cannot use the Prefect server at {without_credentials(api_url)}: {_cause(error)}. {advice}"
        ) from None


def without_credentials(url: str) -> str:
    scheme, separator, rest = url.rpartition("://")
    return scheme + separator + rest.rpartition("@")[2].partition("?")[0]


def _cause(error: Exception) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        return f"it answers {response.status_code} {response.reason_phrase}"
    return str(error).partition("\n")[0] or type(error).__name__
