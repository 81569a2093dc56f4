"""Real FTPS, SFTP and HTTP servers on loopback, and rclone remotes that lead to them."""

import datetime
import ipaddress
import re
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

RCLONE = shutil.which("rclone") or shutil.which("rclone", path=str(Path(sys.executable).parent))
needs_rclone = pytest.mark.skipif(not RCLONE, reason="needs rclone")
USER, PASSWORD = "reader", "open-sesame"


@cache
def obscured(password):
    return subprocess.run([RCLONE, "obscure", password], capture_output=True, text=True, check=True).stdout.strip()


def configure(monkeypatch, **options):
    """Set options of the remote `agency`."""
    monkeypatch.setenv("RCLONE_CONFIG", "/dev/null")
    for name, value in options.items():
        monkeypatch.setenv(f"RCLONE_CONFIG_AGENCY_{name.upper()}", str(value))


def write_certificate(path):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=loopback")
    dates = (datetime.datetime(2020, 1, 1), datetime.datetime(2099, 1, 1))
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, *dates).add_extension(names, False)
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(made.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    return str(path)


@contextmanager
def ftps(folder, monkeypatch, without=("MFMT",)):
    """Serve as agencies do, read only. A folder with a file `closed` answers 550. Gives the folders listed."""
    pytest.importorskip("OpenSSL")
    pytest.importorskip("pyftpdlib")
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.handlers import TLS_FTPHandler
    from pyftpdlib.ioloop import IOLoop
    from pyftpdlib.servers import FTPServer

    listed = []

    class Handler(TLS_FTPHandler):
        authorizer = DummyAuthorizer()
        certfile = write_certificate(folder.parent / "certificate.pem")
        tls_control_required = tls_data_required = True
        auth_failed_timeout = 0.001
        proto_cmds = {name: each for name, each in TLS_FTPHandler.proto_cmds.items() if name not in without}  # noqa: RUF012

        def process_command(self, command, *arguments, **options):
            if command in ("MLSD", "LIST"):
                listed.append(str(Path(arguments[0]).relative_to(folder)))
                if Path(arguments[0], "closed").is_file():
                    return self.respond("550 Permission denied.")
            return super().process_command(command, *arguments, **options)

    Handler.authorizer.add_user(USER, PASSWORD, str(folder))
    server, done = FTPServer(("127.0.0.1", 0), Handler, ioloop=IOLoop()), threading.Event()

    def serve():
        while not done.is_set():
            server.serve_forever(timeout=0.02, blocking=False, handle_exit=False)
        server.close_all()

    login = {"user": USER, "pass": obscured(PASSWORD)}
    configure(monkeypatch, type="ftp", host="127.0.0.1", port=server.address[1], explicit_tls="true", **login)
    monkeypatch.setenv("SSL_CERT_FILE", Handler.certfile)
    (thread := threading.Thread(target=serve)).start()
    try:
        yield listed
    finally:
        done.set()
        thread.join()


ftps_without_mlsd = partial(ftps, without=("MFMT", "MLSD", "MLST"))


@contextmanager
def sftp(folder, monkeypatch):
    """Gives the port."""
    key = folder.parent / "key.pem"
    write_certificate(key)
    key.write_text(key.read_text().partition("-----END CERTIFICATE-----\n")[2])
    options = [f"--user={USER}", f"--pass={PASSWORD}", f"--key={key}", "--read-only", "--dir-cache-time=0"]
    command = [RCLONE, "serve", "sftp", folder, "--addr=127.0.0.1:0", "--config=/dev/null", *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            port = next(filter(None, (re.search(r"listening on .*:(\d+)", line) for line in server.stderr)))[1]
            configure(monkeypatch, type="sftp", host="127.0.0.1", port=port, user=USER, **{"pass": obscured(PASSWORD)})
            yield port
        finally:
            server.kill()


class Pages(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def http(folder, monkeypatch, handler=Pages):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(handler, directory=folder)) as server:
        server.socket.listen(64)
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        configure(monkeypatch, type="http", url=f"http://{USER}:{PASSWORD}@127.0.0.1:{server.server_port}/")
        try:
            yield
        finally:
            server.shutdown()
