"""Lists the files of a source, without opening any."""

import os
import re
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import NamedTuple

from ..errors import SourceError, UsageError
from ..progress import stepped
from .remote import WEB as WEB
from .remote import listing, remote_signature

PathLike = str | os.PathLike[str]

STORE_MARKER = "_format.json"
PARTIAL = ".orbitlake-partial"
"""A mirror keeps half-fetched files in a folder whose name begins so. No scan enters it."""


@dataclass(frozen=True)
class Source:
    """A file, a directory or a URL to take products from."""

    path: str
    include: tuple[str, ...] = ()
    """If given, a file's name, or its path below the source, must match one of these, in any letter case."""
    exclude: tuple[str, ...] = ()
    settle: float = 0.0
    """A file is taken once it has not changed for this many seconds."""
    may_be_empty: bool = True
    """If this is false, a source that has had files and now has none is taken to be unmounted."""
    mirror: str | None = None
    """An rclone remote to copy into `path` first. It may hold {year}, {month}, {day} and {doy}."""
    mirror_days: int | None = None
    """A run without dates fills the remote's template for this many recent days."""
    max_silence: float | None = None
    """The health check fails once the source has given nothing new for this many seconds."""

    def wants(self, path: str, root: str) -> bool:
        if not self.include and not self.exclude:
            return True
        names = (path.rpartition("/")[2].lower(), path[len(root) :].lstrip("/").lower())

        def matches(patterns: tuple[str, ...]) -> bool:
            return any(fnmatchcase(name, pattern.lower()) for pattern in patterns for name in names)

        return (not self.include or matches(self.include)) and not matches(self.exclude)

    def enters(self, folder: str, root: str) -> bool:
        """Tell whether a folder may hold a wanted file. A pattern that matches it and ends in a star excludes all."""
        return Source("", exclude=tuple(each for each in self.exclude if each.endswith("*"))).wants(f"{folder}/", root)


class Found(NamedTuple):
    path: str
    size: int
    modified: float
    """It is 0 if a server does not tell it."""
    signature: str
    """This changes when the file does. It is empty if the file could not be looked at."""
    fault: str = ""
    changed: float = 0.0
    """A local file's change time, which no tool can set."""


def is_url(path: str) -> bool:
    return re.match(r"[a-z][a-z0-9+]+://", path, re.IGNORECASE) is not None and not path.startswith("file://")


def locate(path: PathLike) -> str:
    """Return one spelling for each place: a URL as it is, a path absolute and through its links."""
    text = os.fspath(path)
    if not text:
        raise UsageError("a path is empty")
    if not is_url(text):
        return os.path.realpath(os.path.expanduser(text.removeprefix("file://")))
    if (scheme := text.partition(":")[0]) in ("sftp", "ftps", "ssh"):
        advice = "Give a configured source a `mirror`, which fetches its files with rclone: see docs/mirrors.md."
        raise UsageError(f"{scheme}:// cannot be read directly. {advice}")
    if re.match(r"[^/]*//([^/]*|[^/:\[]*:\d*[^\d/].*)@", text) or re.search(r"\?[^/=]*=", text):
        raise UsageError("a URL must not hold credentials or a query; give credentials in the environment")
    if not scheme.islower():  # No message repeats the URL, which may hold a secret.
        raise UsageError("a URL must begin with its scheme in lower case, like s3://")
    return text.rstrip("/")


def printable(path: str) -> str:
    """Return a path as valid text: a file name is bytes, and need not be UTF-8."""
    return path if path.isascii() else os.fsencode(path).decode(errors="backslashreplace")


def signature(state: os.stat_result) -> str:
    # The change time catches a rewrite that keeps the size and restores the modification time.
    return f"{state.st_size}:{state.st_mtime_ns}:{state.st_ctime_ns}"


def mount_point(path: str) -> str:
    while not is_url(path) and not os.path.ismount(path):
        path = os.path.dirname(path)
    return path


def scan(root: str) -> list[Found]:
    try:
        if is_url(root):
            return _scan_url(root)
        state = os.stat(root)
        if stat.S_ISDIR(state.st_mode):
            return list(_walk(root, state))
    except OSError as error:
        advice = "Check the URL and the server." if is_url(root) else "Check the path, and that it is mounted."
        raise SourceError(f"{printable(root)}: {(error.strerror or str(error)).rstrip('.')}. {advice}") from None
    if not stat.S_ISREG(state.st_mode):
        raise SourceError(f"{printable(root)} is neither a file nor a directory")
    return [Found(root, state.st_size, state.st_mtime, signature(state), changed=state.st_ctime)]


def _walk(root: str, state: os.stat_result) -> Iterator[Found]:
    seen = {(state.st_dev, state.st_ino)}
    folders = [(root, 0)]  # each with its depth below a store's root, counted from 1; 0 if it is in none
    while folders:
        folder, depth = folders.pop()
        try:
            with os.scandir(folder) as listed:
                entries = [entry for entry in listed if not entry.name.startswith(PARTIAL)]
        except OSError as error:
            if folder == root:
                raise
            if not isinstance(error, FileNotFoundError):
                yield Found(folder, 0, 0, "", error.strerror or str(error))
            continue
        if any(entry.name == STORE_MARKER for entry in entries):
            depth = 1
        if depth in (1, 2):
            own = ("_", "catalog.duckdb") if depth == 1 else ("mission=",)
            entries = [entry for entry in entries if not entry.name.startswith(own)]
        for entry in entries:
            stepped()
            try:
                state = entry.stat()
            except OSError as error:
                if not isinstance(error, FileNotFoundError) and not entry.is_symlink():
                    yield Found(entry.path, 0, 0, "", error.strerror or str(error))
                continue
            if stat.S_ISREG(state.st_mode):
                yield Found(entry.path, state.st_size, state.st_mtime, signature(state), changed=state.st_ctime)
            elif stat.S_ISDIR(state.st_mode) and (state.st_dev, state.st_ino) not in seen:
                seen.add((state.st_dev, state.st_ino))
                folders.append((entry.path, depth and depth + 1))


def _scan_url(root: str) -> list[Found]:
    if root.startswith(WEB):
        advice = "Download the files and ingest their folder, or give a configured source a `mirror`."
        raise UsageError(f"{root}: a web server cannot be a source, since it does not list its files. {advice}")
    files = listing(root)
    stores = tuple(url.removesuffix(STORE_MARKER) for url in files if url.endswith(f"/{STORE_MARKER}"))
    found = []
    for url, info in files.items():
        if "fault" in info:
            found.append(Found(url, 0, 0, "", info["fault"]))
        elif not url.endswith("/") and not url.startswith(stores):
            changed = info.get("LastModified") or info.get("mtime") or 0
            seconds = changed.timestamp() if hasattr(changed, "timestamp") else float(changed)
            found.append(Found(url, info["size"], seconds, remote_signature(info)))
    return found
