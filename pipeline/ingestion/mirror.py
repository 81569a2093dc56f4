"""Fetches a source's new and changed files from its server.

rclone lists and copies, but the choice is made here: its patterns are not ours, and where it cannot set a file's time,
as on most FTP servers, it compares only sizes. It writes where no scan looks, and whole files are moved out.
"""

import glob
import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import xxhash

from ..errors import SourceError
from ..messages import counted
from ..sources.scan import PARTIAL, Source, locate, mount_point, printable
from ..sources.temporary import temporary_faults
from ..sources.waiting import MOST_FAILURES
from ..store.ledger import Ledger
from ..text import size_text
from .mirror_rclone import rclone
from .report import Report
from .request import IngestRequest

RECENT_DAYS = 40
"""Some products are delivered a month after they were measured, into the folder of that day."""
_NO_TIME = (0, 946_684_800)
"""rclone gives one of these times, in 1970 or 2000, where a server gives none."""
_MOST_PATTERNS = 500
_ANY_DATE = {"year": "[0-9]" * 4, "month": "[0-9]" * 2, "day": "[0-9]" * 2, "doy": "[0-9]" * 3}


class RemoteFile(NamedTuple):
    size: int | None
    modified: float | None

    @classmethod
    def of(cls, listed: dict[str, Any]) -> "RemoteFile":
        modified = datetime.fromisoformat(listed["ModTime"]).timestamp() if listed["ModTime"] else 0
        known = modified > 0 and modified not in _NO_TIME
        return cls(listed["Size"] if listed["Size"] >= 0 else None, modified if known else None)

    def is_at(self, path: Path) -> bool:
        try:
            state = path.stat()
        except OSError:
            return False
        return self.size in (None, state.st_size) and int(self.modified or state.st_mtime) == int(state.st_mtime)


def days_of(start: date | None, end: date | None, recent: int | None) -> list[date]:
    """List a run's days. The last is today if there is no `end`, and there are `recent` if there is no `start`."""
    today = datetime.now(UTC).date()
    last = min(end, today + timedelta(366)) if end else today
    first = start.toordinal() if start else max(last.toordinal() + 1 - (recent or RECENT_DAYS), 1)
    return list(map(date.fromordinal, range(first, max(first, last.toordinal()) + 1)))


def _fields(day: date) -> dict[str, str]:
    return {"year": f"{day.year:04}", "month": f"{day:%m}", "day": f"{day:%d}", "doy": f"{day:%j}"}


class Mirror:
    """One source's copy. What happens is counted in the report, and no failure is raised."""

    def __init__(
        self, source: Source, request: IngestRequest, report: Report, show: Callable[[str, float | None], None]
    ) -> None:
        assert source.mirror
        self._source, self._request, self._report, self._show = source, request, report, show
        self._root = Path(locate(source.path))
        # The folders from the first dated one down are kept below the root, so that no two files share a place.
        folder = source.mirror if source.mirror.endswith((":", "/")) else f"{source.mirror}/"
        self._remote, self._dated = re.findall(r"^([^{]*[/:])([^/{]*\{.*?|)/*$", folder)[0]
        self._days = days_of(request.selection.start, request.selection.end, source.mirror_days)
        self._failed: set[str] = set()
        self.fetched: set[str] = set()

    def update(self, ledger: Ledger) -> None:
        if self._seems_unmounted(ledger):
            return  # The scan says so.
        # A store has one run at a time, so what lies in this folder was left by one that was killed.
        partial = self._root / f"{PARTIAL}-{xxhash.xxh32_hexdigest(os.fsencode(locate(self._request.store)))}"
        try:
            shutil.rmtree(partial, ignore_errors=True)
            self._root.mkdir(parents=True, exist_ok=True)
            self._show(f"Listing {self._source.mirror}", None)
            if files := self._settled(self._changed_files(), ledger):
                self._fetch(files, partial)
        except (SourceError, OSError) as error:
            self._fail("", str(error))
        finally:
            shutil.rmtree(partial, ignore_errors=True)
            self._show("", None)

    def _seems_unmounted(self, ledger: Ledger) -> bool:
        root = str(self._root)
        usual = ledger.fact(f"mount of {printable(root)}")
        if not usual or (self._source.may_be_empty and usual == printable(mount_point(root))):
            return False
        return not any(files for _, _, files in os.walk(root, followlinks=True))

    def _fail(self, name: str, cause: str) -> None:
        if name not in self._failed:
            self._failed.add(name)
            self._report.fetch_errors.append(f"{self._remote + name if name else self._source.mirror}: {cause}")

    def _changed_files(self) -> dict[str, RemoteFile]:
        files, wanted = {}, 0
        for listed in self._in_dated_folders() if self._dated else self._list([]):
            name = listed["Path"]
            if listed["IsDir"] or not self._source.wants(name, ""):
                continue
            file, wanted = RemoteFile.of(listed), wanted + 1
            if name.startswith("/") or ".." in name.split("/") or "\n" in name:
                self._fail(name, "no file can be kept under this name")
            elif not file.is_at(self._root / name):
                files[name] = file
        if not (wanted or self._failed):
            days = f" for {self._days[0]} to {self._days[-1]}" if self._dated else ""
            self._report.notes.append(f"{self._source.mirror} has no file to take{days}.")
        return files

    def _settled(self, files: dict[str, RemoteFile], ledger: Ledger) -> dict[str, RemoteFile]:
        """Leave out the files that may still be growing. One with no past date is as old as its first sighting."""
        if not self._source.settle:
            return files
        moment, key = time.time(), f"dated ahead for {printable(str(self._root))}"
        known, ahead, settled = json.loads(ledger.fact(key) or "{}"), {}, {}
        for name, file in files.items():
            since = file.modified or 0
            if not 0 < since <= moment:
                state = f"{name}:{file.size}:{file.modified}"
                since = ahead[state] = known.get(state, moment)
            if moment - since >= self._source.settle:
                settled[name] = file
        if ahead != known:
            with ledger.transaction():
                ledger.set_fact(key, json.dumps(ahead))
        self._report.waiting += len(files) - len(settled)
        return settled

    def _in_dated_folders(self) -> Iterator[dict[str, Any]]:
        """List from above the dated folders, since FTP gives one answer for a missing folder and a closed one."""
        days = self._days
        folders, depth = {self._dated.format(**_fields(day)) for day in days}, self._dated.count("/") + 1
        pattern = re.sub(r"[\\*?\[\]]", r"\\\g<0>", self._dated)
        patterns = {pattern.format(**_fields(day)) for day in days}
        if len(patterns) > _MOST_PATTERNS:  # rclone tries each on every name
            patterns = {pattern.format(**_ANY_DATE | {"year": f"{day.year:04}"}) for day in days}
        found = False
        for listed in self._list([f"--include=/{each}/**" for each in sorted(patterns)]):
            if "/".join(listed["Path"].split("/")[:depth]) in folders:
                found = True
                yield listed
        if found or self._failed or any(self._root.glob(glob.escape(self._dated).format(**_ANY_DATE))):
            return
        anywhere = [f"--include=/{pattern.format(**_ANY_DATE)}/**", f"--max-depth={depth}", "--dirs-only"]
        if not any(each["Path"].count("/") + 1 == depth for each in self._list(anywhere)):
            self._fail("", "the server has no such folder for any date. Check the spelling.")

    def _list(self, options: list[str]) -> Iterator[dict[str, Any]]:
        arguments = ("lsjson", "--recursive", "--no-mimetype", *options, "--", self._remote)
        with temporary_faults():
            output = tempfile.TemporaryFile()  # noqa: SIM115
        with output, closing(rclone(*arguments, output=output)) as log:
            for entry in (entry for entry in log if "cause" in entry):
                if cause := entry["cause"].partition("write /dev/stdout: ")[2]:
                    with temporary_faults():
                        raise OSError(cause)
                name = _name_in(entry)
                is_file = entry.get("level") == "debug"
                if not name or (self._source.wants if is_file else self._source.enters)(name, ""):
                    self._fail(name, entry["cause"])
            output.seek(0)
            lines = (line.rstrip(b",\n") for line in output)
            yield from (json.loads(line) for line in lines if line.startswith(b"{") and line.endswith(b"}"))

    def _fetch(self, files: dict[str, RemoteFile], partial: Path) -> None:
        size = sum(file.size or 0 for file in files.values())
        label = f"Fetching {counted(len(files), 'file')}" + (f", {size_text(size)}" if size else "")
        self._show(label, None)
        if vague := sum(None in file for file in files.values()):
            cause = f"{self._source.mirror} gives no time or no size for {counted(vague, 'file')}"
            self._report.notes.append(f"{cause}, so a correction may go unseen. Delete a copy to fetch it again.")
        partial.mkdir()
        (partial / "names").write_bytes("".join(f"{name}\n" for name in files).encode())
        # Without a cutoff of 0, a short file of unknown size passes for whole when its connection breaks.
        options = (f"--files-from-raw={partial / 'names'}", "--streaming-upload-cutoff=0")
        arguments = ("copy", *options, "--", self._remote, str(partial / "files"))
        stalled = 0
        with open(os.devnull, "wb") as output, closing(rclone(*arguments, output=output)) as log:
            for entry in log:
                name = _name_in(entry)
                if "stats" in entry:
                    self._show(label, min(100 * entry["stats"]["bytes"] / size, 100) if size else None)
                elif "cause" in entry and (name in files or entry.get("level") != "debug"):
                    name = name if name in files else re.sub(r"\.\w{8}\.partial$", "", name)
                    stalled += name not in self._failed and "timeout" in entry["cause"]
                    self._fail(name, entry["cause"])
                    if stalled >= MOST_FAILURES:
                        raise SourceError(f"{stalled} downloads in a row stalled, so the rest is left for the next run")
                elif name in files and re.match(r"(Multi-thread )?Copied", entry["msg"]):
                    self._keep(name, partial / "files" / name, files.pop(name))
                    stalled = 0
        for name in () if "" in self._failed else files:
            self._fail(name, "was listed, and did not arrive")

    def _keep(self, name: str, fetched: Path, file: RemoteFile) -> None:
        try:
            os.utime(fetched, (time.time(), file.modified or time.time()))
            (self._root / name).parent.mkdir(parents=True, exist_ok=True)
            fetched.replace(self._root / name)
            self._report.fetched += 1
            self.fetched.add(str(self._root / name))
        except OSError as error:
            self._fail(name, str(error))


def _name_in(entry: dict[str, Any]) -> str:
    """Return the file or folder that a log entry is about. A whole remote is not named: its URL may hold a login."""
    return "" if entry.get("objectType", "").endswith("Fs") else entry.get("object", "")
