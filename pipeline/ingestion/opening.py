"""Opens a store for one run, and records how the run ends."""

import dataclasses
import json
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from ..errors import SourceError, UsageError
from ..layout.formats import load_formats
from ..messages import nearest
from ..query.views.trial import check_contributions
from ..sources.scan import Source, locate, printable
from ..store.attempts import attempting
from ..store.commit import writing
from ..store.known import requiring_mount
from ..store.ledger import Ledger, overview
from ..store.location import disk_at
from ..store.version import require_store
from .format1 import mend_release_0_2
from .report import Outcome
from .request import IngestRequest, subject_of, subjects_of
from .run import Observer, Run
from .watchdog import ending_if_stalled

_NEWS = (Outcome.INGESTED, Outcome.REPLACED)


def news_key(source: Source) -> str:
    """Name the fact that says when a source last gave a product. Sources may share a folder."""
    return f"news of {json.dumps([subject_of(source), source.include, source.exclude])}"


@contextmanager
def open_run(request: IngestRequest, observer: Observer) -> Iterator[Run]:
    """Hold the store for one run, and record how the run ends. A scheduled one is ended if it stalls."""
    limit = request.max_stall if request.mode.scheduled else 0
    with attempting("ingest", request.store) as attempt, ending_if_stalled(attempt, limit):
        attempt.subjects |= subjects_of(request.sources, request.mode.scheduled)
        with _opened(request, observer) as run:
            yield run
        if run.missing:
            raise SourceError("\n".join(map(str, run.missing)))


@contextmanager
def _opened(request: IngestRequest, observer: Observer) -> Iterator[Run]:
    started, disk = time.monotonic(), disk_at(request.store)
    known = {mission for each in load_formats(request.layouts).definitions() for mission in each.missions.values()}
    for mission in set(request.selection.missions) - known:
        raise UsageError(f"there is no mission {mission!r}{nearest(mission, known) or ': ' + ', '.join(sorted(known))}")
    for notice in check_contributions(load_formats(request.layouts)):
        observer.notice(notice)
    if request.mode.refresh and not request.sources:  # a refresh alone must not make a store
        require_store(disk)
    guard = requiring_mount(request.store, request.new_store) if request.configured else nullcontext()
    with guard, writing(disk, "ingest", observer.notice) as writer:
        mend_release_0_2(writer)
        run = Run(writer, request, observer)
        run.prepare()
        try:
            yield run
        finally:
            run.report.seconds = time.monotonic() - started
        _note_news(writer.ledger, run)
        # `status` counts the stale products itself, and an earlier count beside its own would confuse.
        counts = str(dataclasses.replace(run.report, stale=0))
        causes = [*map(str, run.missing), *run.report.fetch_errors[:1]]
        label = "failed: " if causes or run.report.vanished else "refused: " if run.report.refused else ""
        writer.summary = label + "; ".join([*causes, counts])


def _note_news(ledger: Ledger, run: Run) -> None:
    """Record which of the sources that may not fall silent gave a product, and on which machine they lie."""
    taken = [each.source.partition("!")[0] for each in run.report.findings if each.outcome in _NEWS]
    facts: dict[str, object] = {}
    for source in (source for source in run.request.sources if source.max_silence):
        root = printable(locate(source.path))
        gave = any(f"{path}/".startswith(f"{root}/") and source.wants(path, root) for path in taken)
        # The wait for a source that has never given anything begins with its first run.
        if gave or not (ledger.fact(news_key(source)) or overview.newest_file_time(ledger, source)):
            facts[news_key(source)] = time.time()
    if run.report.refused and ledger.fact("host") != socket.gethostname():
        facts["host"] = socket.gethostname()
    if facts:
        with ledger.transaction():
            for key, value in facts.items():
                ledger.set_fact(key, value)
