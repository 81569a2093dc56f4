"""Lists and fetches files by plain FTP, over one connection to each server.

fsspec only logs in, with the user's settings. Its listings take a failure for an empty folder, and it lists a file's
whole folder in order to open it.
"""

import ftplib
import os
import re
import socket
import threading
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from typing import Any

from .waiting import answer, check_stop

_CHUNK = 1 << 18
_LINES = (
    re.compile(r"(?P<kind>\S)\S{9,} .*?(?P<size>\d+) +(?P<stamp>\S+ +\d\d? +[\d:]{4,5}) (?P<name>.+)", re.ASCII),
    re.compile(r"(?P<stamp>[\d-]{8,10} +\S+) +(?:<(?P<kind>D)IR>|(?P<size>\d+)) +(?P<name>.+)", re.ASCII),
)
"""LIST answers in the manner of Unix or of Windows."""

_locks: dict[str, threading.Lock] = {}
_idle: dict[str, Any] = {}


def _log_in(server: str) -> Any:
    import fsspec

    try:
        fs = fsspec.url_to_fs(f"ftp://{server}")[0]
    except ftplib.error_perm as error:
        advice = "Give a login in FSSPEC_FTP_USERNAME and FSSPEC_FTP_PASSWORD, or use `mirror` if the server needs TLS"
        raise PermissionError(f"the server refuses the login: {str(error).rstrip('.')}. {advice}") from None
    # Names are bytes, and Latin-1 carries any.
    fs.ftp.encoding, fs.ftp.file = "latin-1", fs.ftp.sock.makefile(encoding="latin-1")
    fs.ftp.voidcmd("TYPE I")
    return fs


def _ready(server: str) -> Any:
    if fs := _idle.pop(server, None):
        with suppress(*ftplib.all_errors):  # the server may have hung up since
            fs.ftp.voidcmd("TYPE I")
            return fs
    return _log_in(server)


@contextmanager
def _connection(url: str) -> Iterator[tuple[ftplib.FTP, str]]:
    """Lend the server's connection, with the URL's path. After any failure but a refusal, it is not used again."""
    server, _, path = url.removeprefix("ftp://").partition("/")
    with _locks.setdefault(server, threading.Lock()):
        check_stop()
        fs = answer(url, _ready, server)
        try:
            yield fs.ftp, os.fsencode(f"/{path}").decode("latin-1")
        except ftplib.error_perm as error:
            _idle[server] = fs
            raise PermissionError(f"the server answers {str(error).rstrip('.')}") from None
        except BaseException:
            with suppress(OSError):
                fs.ftp.sock.shutdown(socket.SHUT_RDWR)  # closing it would wait for a thread that awaits a reply
            raise
        _idle[server] = fs


def _ask(url: str, ftp: ftplib.FTP, command: str) -> str | None:
    """Give the answer to SIZE or MDTM, which a server need not know."""
    try:
        return answer(url, ftp.sendcmd, command)[4:].strip()
    except ftplib.error_perm:
        return None


def _seconds(stamp: str | None) -> float | None:
    with suppress(ValueError):
        return datetime.fromisoformat(f"{stamp[:8]}T{stamp[8:]}Z").timestamp() if stamp else None
    return None


def _transfer(url: str, ftp: ftplib.FTP, command: str) -> Generator[bytes, None, None]:
    """Yield what a command sends. Only the closing reply tells a whole transfer from one that was cut."""
    with answer(url, ftp.transfercmd, command) as channel, suppress(GeneratorExit):
        while chunk := answer(url, channel.recv, _CHUNK):
            yield chunk
        channel.close()
        if (reply := answer(url, ftp.voidresp)).endswith("failed to open directory)."):  # vsftpd calls this success
            raise ftplib.error_perm(reply)
        return
    with suppress(ftplib.Error):  # the reader had seen enough
        answer(url, ftp.voidresp)


def _lines(url: str, ftp: ftplib.FTP, command: str) -> list[str]:
    return re.findall(r"[^\r\n]+", b"".join(_transfer(url, ftp, command)).decode("latin-1"))


def _facts(url: str, ftp: ftplib.FTP) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield each name in the current folder with its facts, as MLSD gives them."""
    try:
        lines = _lines(url, ftp, "MLSD")
    except ftplib.error_perm:
        lines = []
        for line in _lines(url, ftp, "LIST"):
            if match := _LINES[0].fullmatch(line) or _LINES[1].fullmatch(line):
                kind = {"d": "dir", "D": "dir", "l": "link"}.get(match["kind"], "file")
                name, _, target = match["name"].partition(" -> " if kind == "link" else "\0")
                yield name, {"type": kind, "size": match["size"], "stamp": match["stamp"], "target": target}
            elif not re.fullmatch(r"total \S+", line):
                raise OSError(f"the server's listing has a line of an unknown form: {line!r}") from None
    for line in lines:
        facts, _, name = line.partition(" ")
        yield name, {key.lower(): value for key, value in re.findall(r"([^=;]+)=([^;]*)", facts)}


def _file(url: str, ftp: ftplib.FTP, name: str, facts: dict[str, str]) -> dict[str, Any]:
    size = facts.get("size") or _ask(url, ftp, f"SIZE {name}")
    modified = _seconds(facts.get("modify") or _ask(url, ftp, f"MDTM {name}"))
    # LIST's own time has no zone and often no year, so it can only show a change.
    return {"type": "file", "size": int(size or 0), "mtime": modified, "created": facts.get("stamp")}


def entries(url: str) -> list[dict[str, Any]]:
    """List a folder as fsspec would, with bare names. A file lists as itself, with no name."""
    with _connection(url) as (ftp, path):
        try:
            answer(url, ftp.cwd, path)
        except ftplib.error_perm:
            if not (size := _ask(url, ftp, f"SIZE {path}")):
                raise
            return [_file(url, ftp, path, {"size": size}) | {"name": ""}]
        found = []
        for name, facts in list(_facts(url, ftp)):
            kind = facts.get("type", "").lower()
            if kind in ("cdir", "pdir") or name in (".", ".."):
                continue
            if kind not in ("file", "dir") and (size := _ask(url, ftp, f"SIZE {name}")):  # a link to a file
                kind, facts = "file", {"size": size}
            entry = _file(url, ftp, name, facts) if kind == "file" else facts | {"type": "directory"}
            found.append(entry | {"name": os.fsdecode(name.encode("latin-1"))})
        return found


def download(url: str) -> Generator[bytes, None, None]:
    with _connection(url) as (ftp, path), suppress(GeneratorExit):
        before = [_ask(url, ftp, f"{command} {path}") for command in ("SIZE", "MDTM")]
        size = 0
        with closing(_transfer(url, ftp, f"RETR {path}")) as chunks:
            for chunk in chunks:
                size += len(chunk)
                yield chunk
        if before != [before[0] and str(size), _ask(url, ftp, f"MDTM {path}")]:
            raise OSError("the transfer was cut short, or the file changed meanwhile")
