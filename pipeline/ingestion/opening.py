"""Opens a store for one run, and records how the run ends."""

import dataclasses
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from ..errors import SourceError, UsageError
from ..layout.formats import load_formats
from ..messages import nearest
from ..query.views.trial import check_contributions
from ..store.commit import writing
from ..store.known import requiring_mount
from ..store.location import disk_at
from ..store.version import require_store
from .format1 import mend_release_0_2
from .request import IngestRequest
from .run import Observer, Run


@contextmanager
def open_run(request: IngestRequest, observer: Observer) -> Iterator[Run]:
    """Hold the store for one run, and record the run in its ledger."""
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
        # `status` counts the stale products itself, and an earlier count beside its own would confuse.
        writer.summary = "; ".join([str(dataclasses.replace(run.report, stale=0)), *map(str, run.missing)])
    if run.missing:
        raise SourceError("\n".join(map(str, run.missing)))
