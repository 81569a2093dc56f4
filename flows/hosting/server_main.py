"""The process of orbitlake's own Prefect server: Prefect's application under uvicorn. It ends with its standard input.

`prefect server start` takes half as long again to answer, takes no open socket, and outlives a killed parent.
"""

import asyncio
import fcntl
import gc
import os
import socket
import sqlite3
import sys
import threading
import time
from contextlib import AsyncExitStack, closing, suppress
from typing import Any

import uvicorn

from .server import READY, full_disk, require_unlocked, sqlite_uri

_DEFAULTS = {
    "PREFECT_SERVER_UI_API_URL": "/api",  # so that the UI works through a tunnel to any port
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_EMBEDDED = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # checking the memo imports every plug-in
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "100",
}
_MIGRATING = threading.Lock()
_SERVERS: list[uvicorn.Server] = []


def _end_with_parent() -> None:
    while os.read(0, 1):
        pass
    with _MIGRATING:  # half a migration could leave a database that no server opens
        for server in _SERVERS:
            server.should_exit = True
            time.sleep(8)
        os._exit(0)


def _schema_stamp(version: str, database_url: str) -> str:
    """Return Prefect's version and its SQLite database's revision, or nothing if that cannot be read."""
    if uri := sqlite_uri(database_url):
        with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as database:
            return f"{version} {database.execute('SELECT * FROM alembic_version').fetchall()}"
    return ""


def _fault(error: BaseException) -> str:
    from prefect.settings import PREFECT_HOME

    cause = str(getattr(error, "orig", error)).partition("\n")[0] or type(error).__name__
    if not isinstance(getattr(error, "orig", error), sqlite3.Error):
        return cause
    holder = " by another program" * cause.endswith("is locked")
    home = PREFECT_HOME.value()
    return full_disk(home) or f"Prefect's database in {home} cannot be used: {cause}{holder}"


def _pass_on_database_errors() -> None:
    """Write each as a line for the parent, since a client is told only "500" or "503"."""
    from sqlalchemy import Engine, event

    def pass_on(context: Any) -> None:
        if isinstance(context.original_exception, sqlite3.OperationalError):
            with suppress(OSError):
                os.write(1, os.fsencode(f"{_fault(context.original_exception)}\n"))

    os.set_blocking(1, False)
    event.listen(Engine, "handle_error", pass_on)


async def _serve(full: bool, listener: socket.socket) -> None:
    from prefect import __version__, settings

    if settings.PREFECT_API_URL.value():  # from a profile, which the parent could not read without importing Prefect
        return
    from prefect.server.api.server import create_app

    home, database_url = settings.PREFECT_HOME.value(), settings.PREFECT_SERVER_DATABASE_CONNECTION_URL.value()
    home.mkdir(parents=True, exist_ok=True)
    async with AsyncExitStack() as stack:
        with (home / "orbitlake.lock").open("a+") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # two servers must not both set up a new database
            require_unlocked(database_url, settings.PREFECT_SERVER_DATABASE_TIMEOUT.value() or 60)
            lock.seek(0)
            stamp = _schema_stamp(__version__, database_url)
            # Even a migration with nothing to do loads 100 scripts.
            migrate: Any = {"server.database.migrate_on_start": not stamp or stamp != lock.read()}
            # By default the UI is unpacked into the installation, which may be read-only.
            stack.enter_context(
                settings.temporary_settings(migrate, {settings.PREFECT_UI_STATIC_DIRECTORY: str(home / "ui")})
            )
            app = create_app(ephemeral=not full)
            with _MIGRATING:
                await stack.enter_async_context(app.router.lifespan_context(app))
            lock.truncate(0)
            lock.write(_schema_stamp(__version__, database_url))
        server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="off", timeout_graceful_shutdown=2))
        _SERVERS.append(server)
        gc.freeze()
        gc.enable()
        os.write(1, READY)
        _pass_on_database_errors()
        await server.serve([listener])


def main(kind: str, descriptor: str) -> None:
    gc.disable()  # importing makes many objects and no garbage
    listener = socket.socket(fileno=int(descriptor))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
    # Any web page that the user has open could otherwise read from a server on loopback.
    own_origin = {"PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": "http://{}:{}".format(*listener.getsockname())}
    for name, value in (_DEFAULTS | own_origin | (_EMBEDDED if kind == "embedded" else {})).items():
        os.environ.setdefault(name, value)
    try:
        asyncio.new_event_loop().run_until_complete(_serve(kind == "full", listener))
    except Exception as error:
        print(_fault(error), file=sys.stderr, flush=True)
        os._exit(1)
    os._exit(0)  # taking so large an interpreter apart costs a second


if __name__ == "__main__":
    main(*sys.argv[1:])
