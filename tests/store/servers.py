"""S3 servers on loopback, and a relay in front of one that counts traffic and can spoil requests."""

import http.client
import json
import logging
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import boto3  # type: ignore[import-untyped]
import s3fs

KEY, SECRET = "test", "not-a-real-secret-4711"

_REFUSALS = {"conflict": (409, "ConditionalRequestConflict"), "forbid": (403, "AccessDenied")}


class Server(NamedTuple):
    port: int
    process: int


def weed() -> str | None:
    return shutil.which("weed") or shutil.which("weed", path=str(Path(sys.executable).parent))


@contextmanager
def moto() -> Iterator[Server]:
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        yield Server(server.get_host_and_port()[1], os.getpid())
    finally:
        server.stop()


@contextmanager
def seaweed(folder: Path) -> Iterator[Server]:
    identity = {"name": KEY, "credentials": [{"accessKey": KEY, "secretKey": SECRET}], "actions": ["Admin"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    names = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
    with ExitStack() as stack:
        ports = {name: stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for name in names}
    options = {"ip": "127.0.0.1", "ip.bind": "127.0.0.1", "master.telemetry": "false", "s3.port.iceberg": 0, **ports}
    options |= {"dir": ".", "s3.config": "s3.json", "filer.localSocket": "filer.sock", "s3.localSocket": "s3.sock"}
    # Each bucket takes volumes of its own, which by default are few and large.
    options |= {"master.volumeSizeLimitMB": 256, "volume.max": 500, "volume.minFreeSpace": 0}
    command = [str(weed()), "server", "-s3", *(f"-{name}={value}" for name, value in options.items())]
    with (folder / "log").open("wb") as log, subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process:
        try:
            _await(ports["s3.port"], process, folder / "log")
            yield Server(ports["s3.port"], process.pid)
        finally:
            process.kill()


def _await(port: int, process: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.1)
    raise RuntimeError(f"SeaweedFS did not start:\n{log.read_text()[-2000:]}")


@contextmanager
def pointed_at(port: int) -> Iterator[Any]:
    """This process and its children use that server, and none of the user's AWS settings. Gives a client."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")} | {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
    }
    with patch.dict(os.environ, environment, clear=True):
        s3fs.S3FileSystem.clear_instance_cache()
        try:
            yield boto3.session.Session().client("s3")
        finally:
            s3fs.S3FileSystem.clear_instance_cache()


class Exchange(NamedTuple):
    method: str
    path: str
    sent: int
    received: int


class Relay(ThreadingHTTPServer):
    """`spoil` is asked of each request. It may answer "lose", to drop the reply, or name one of `_REFUSALS`.

    With "overwrite", the request loses its If-None-Match.
    """

    request_queue_size = 64

    def __init__(self, target: int) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.target = target
        self.exchanges: list[Exchange] = []
        self.spoil: Callable[[str, str], str | None] = lambda method, path: None

    def handle_error(self, *_: object) -> None:
        """Clients are killed on purpose."""


class _Handler(BaseHTTPRequestHandler):
    server: Relay
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fate = self.server.spoil(self.command, self.path)
        if fate == "overwrite":
            del self.headers["If-None-Match"]
        if fate in _REFUSALS:
            status, code = _REFUSALS[fate]
            content = f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()
            headers = [("Content-Length", str(len(content)))]
        else:
            with closing(http.client.HTTPConnection("127.0.0.1", self.server.target)) as connection:
                connection.request(self.command, self.path, body, dict(self.headers))
                reply = connection.getresponse()
                status, content = reply.status, reply.read()
            dropped = ("connection", "transfer-encoding", *(() if self.command == "HEAD" else ("content-length",)))
            headers = [(name, value) for name, value in reply.getheaders() if name.lower() not in dropped]
            headers += [] if self.command == "HEAD" else [("Content-Length", str(len(content)))]
        self.server.exchanges.append(Exchange(self.command, self.path, len(body), len(content)))
        if fate == "lose":
            self.close_connection = True
            return
        self.send_response_only(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay


@contextmanager
def relayed(target: int) -> Iterator[Relay]:
    with Relay(target) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield relay
        finally:
            relay.shutdown()
