"""The causes for which `status --check` fails."""

import os
import shutil
import socket
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from ..ingestion.opening import news_key
from ..ingestion.request import subject_of
from ..sources.scan import Source, is_url, locate, printable
from ..store.disk import Disk
from ..store.ledger import Ledger, overview, runs
from ..store.ledger.overview import RefusedFile

_LEAST_ROOM = 1 << 20


class Problem(NamedTuple):
    kind: Literal["failed", "refused", "silent", "full"]
    subject: str
    """The command of the run, or the path of the file, the source or the store."""
    cause: str


def standing_refusals(ledger: Ledger, sources: Sequence[Source]) -> list[RefusedFile]:
    """List the refusals, but for those of files that are known to be gone, or that their sources now leave out."""
    roots = [(printable(locate(source.path)), source) for source in sources]
    sees_sources = ledger.fact("host") == socket.gethostname()

    def stands(path: str, reason: str) -> bool:
        unread = reason.startswith("cannot be read")  # it may be a folder, which `include` does not name
        wanted = [
            (replace(source, include=()) if unread else source).wants(path, root)
            for root, source in roots
            if f"{path}/".startswith(f"{root}/")
        ]
        if wanted and not any(wanted):
            return False
        if is_url(path) or "\\x" in path:  # the ledger escapes a name that is not UTF-8
            return True
        try:
            os.lstat(path)
        except OSError as error:  # a monitor's account may have no right to look
            gone = isinstance(error, FileNotFoundError | NotADirectoryError)
            return not (gone and (sees_sources or os.path.isdir(os.path.dirname(path))))
        return True

    return [refusal for path, refusal in overview.refused(ledger) if stands(path, refusal.reason)]


def _silence(ledger: Ledger, source: Source) -> str | None:
    """Say for how long a source has given nothing, if that is too long."""
    if not (last := max(overview.newest_file_time(ledger, source), ledger.fact(news_key(source)) or 0)):
        return "has given nothing, and no run has read it"
    if time.time() - last <= (source.max_silence or 0):
        return None
    since, limit = datetime.fromtimestamp(last, UTC), timedelta(seconds=source.max_silence or 0)
    return f"has given nothing new since {since:%Y-%m-%d %H:%M:%S} UTC, and its max_silence is {limit}"


def problems(
    disk: Disk, ledger: Ledger, history: Ledger, refused: Sequence[RefusedFile], sources: Sequence[Source]
) -> Iterator[Problem]:
    # A failure no longer counts for a source that has left the configuration.
    configured = set(map(subject_of, sources))
    failed = {
        (each.started, each.command, each.summary)
        for subject, each in runs.failures(history).items()
        if each.origin != "configured" or subject in configured or not configured
    }
    for started, command, summary in sorted(failed):
        yield Problem("failed", command, f"the run of {started} UTC: {' '.join(summary.splitlines())}")
    for refusal in refused:
        yield Problem("refused", refusal.source, refusal.reason)
    for source in sources:
        if source.max_silence and (cause := _silence(ledger, source)):
            yield Problem("silent", printable(subject_of(source)), cause)
    if not disk.filesystem and os.access(disk.root, os.W_OK) and shutil.disk_usage(disk.root).free < _LEAST_ROOM:
        yield Problem("full", printable(disk.root), "its disk is full, so runs can neither work nor be recorded")
