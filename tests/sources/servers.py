"""FTP and web servers on loopback that can be made to misbehave."""

import threading
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer


@contextmanager
def ftp_server(folder):
    """`spoil(session, command, argument)` is asked of each command, and returns true if it has dealt with it."""
    site = SimpleNamespace(commands=Counter(), unknown=(), spoil=lambda *_: False, users=DummyAuthorizer())
    site.users.add_anonymous(str(folder))

    class Session(FTPHandler):
        authorizer, auth_failed_timeout = site.users, 0

        def pre_process_command(self, line, command, argument):
            site.commands[command] += 1
            if command in site.unknown:
                self.respond("500 Unknown command.")
            elif not site.spoil(self, command, argument):
                super().pre_process_command(line, command, argument)

    server, stop = FTPServer(("127.0.0.1", 0), Session, IOLoop()), threading.Event()
    site.url = f"ftp://127.0.0.1:{server.address[1]}"

    def serve():
        while not stop.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield site
    finally:
        stop.set()
        thread.join()


@contextmanager
def web_server(reply, context=None):
    """`reply(method, path)` gives the raw bytes to send. The connection then stays open, and silent."""
    done = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            self.wfile.write(reply(self.command, self.path))
            done.wait()

        do_GET = do_HEAD = do_PUT = answer

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            done.set()
            server.shutdown()


def http_reply(body=b"", status="200 OK", missing=0):
    return f"HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {len(body) + missing}\r\n\r\n".encode() + body
