"""The arguments of a run. Python, the command line and the flow all have them checked here.

This module imports nothing heavy, since the command checks its arguments before it starts Prefect's server.
"""

import dataclasses
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..config import Config
from ..config.checks import check_place
from ..errors import SourceError, UsageError
from ..messages import option
from ..sources.scan import WEB, PathLike, Source, is_url, locate, printable, scan
from ..store.attempts import attempting


@dataclass(frozen=True)
class ProductFilter:
    """Says which products a backfill takes. Dates are inclusive, and a product that touches them goes in whole."""

    missions: tuple[str, ...] = ()
    start: date | None = None
    end: date | None = None

    @classmethod
    def of(cls, missions: Iterable[str], start: date | str | None, end: date | str | None) -> "ProductFilter":
        """Check and convert the arguments that a user gave."""
        first, last = _day(start), _day(end)
        if first and last and first > last:
            raise UsageError(f"the start, {first}, is after the end, {last}")
        return cls((missions,) if isinstance(missions, str) else tuple(missions), first, last)

    def takes(self, mission: str, start: datetime, end: datetime) -> bool:
        return (
            (not self.missions or mission in self.missions)
            and (self.start is None or end.date() >= self.start)
            and (self.end is None or start.date() <= self.end)
        )


def _day(value: date | str | None) -> date | None:
    try:
        return None if value is None else date.fromisoformat(value if isinstance(value, str) else str(value)[:10])
    except ValueError:
        raise UsageError(f"{value!r} is not a date; write it as 2015-03-01") from None


class RunMode(NamedTuple):
    """Says what a run does besides taking in what is new."""

    refresh: bool = False
    replace: bool = False
    scheduled: bool = False

    @property
    def keeps_out(self) -> bool:
        """Tell whether removed products stay out. A refresh asks only for the stored ones."""
        return self.scheduled or self.refresh


@dataclass(frozen=True)
class IngestRequest:
    """All that determines a run. Its paths are absolute, so it means the same in any working directory."""

    sources: tuple[Source, ...]
    store: str
    layouts: tuple[str, ...]
    workers: int | None
    selection: ProductFilter
    mode: RunMode
    configured: bool
    new_store: bool
    max_stall: float = 0
    """A scheduled run's process is ended once it has made no progress for this many seconds. Zero means never."""

    @classmethod
    def of(
        cls,
        paths: PathLike | Source | Iterable[PathLike | Source],
        store: PathLike,
        *,
        workers: int | None = None,
        layouts: Iterable[PathLike] = (),
        missions: Iterable[str] = (),
        start: date | str | None = None,
        end: date | str | None = None,
        refresh: bool = False,
        replace: bool = False,
        scheduled: bool = False,
        configured: bool = False,
        new_store: bool = False,
    ) -> Self:
        """Check the arguments of `orbitlake.ingest`, which explains them. A wrong one is recorded as a failed run."""
        with attempting("ingest", os.fspath(store)) as attempt:
            if workers is not None and workers < 1:
                raise UsageError("workers must be at least 1")
            given = [paths] if isinstance(paths, str | os.PathLike | Source) else list(paths)
            # From here on a failure is that of the sources, and no longer that of the schedule that names them.
            attempt.subjects = dict.fromkeys(attempt.subjects, "") | subjects_of(map(_located, given), scheduled)
            return cls(
                tuple(map(_source, given)),
                _absolute(store),
                tuple(map(os.path.abspath, [layouts] if isinstance(layouts, str | os.PathLike) else layouts)),
                workers,
                ProductFilter.of(missions, start, end),
                RunMode(refresh, replace, scheduled),
                configured,
                new_store,
            )

    @classmethod
    def from_config(
        cls, config: Config, paths: Sequence[str | Source] = (), max_stall: float | None = None, **options: Any
    ) -> Self:
        """Take the store, layouts and workers from the configuration, and its sources if there are no `paths`."""
        if options.get("replace") and not paths:
            raise UsageError(f"{option('replace')} needs the files whose content is to be taken; name them")
        if not (paths or config.sources or options.get("refresh")):
            raise UsageError("name the files or directories to ingest, or list sources in orbitlake.toml")
        options.setdefault("configured", config.store_is_configured)
        max_stall = config.max_stall.total_seconds() if max_stall is None else max_stall
        sources = [_by_name(each, config) for each in paths] or config.sources
        made = cls.of(sources, config.store, workers=config.workers, layouts=config.layouts, **options)
        return dataclasses.replace(made, max_stall=max_stall)


def _by_name(given: str | Source, config: Config) -> str | Source:
    """Take a configured source's name for that source, unless it is a path that exists."""
    if isinstance(given, Source) or not (source := config.named_sources.get(given)):
        return given
    if not os.path.exists(given):
        return source
    if source.mirror and locate(given) != locate(source.path):
        raise UsageError(f"{given} is both a configured source and a path here. Write ./{given}, or go elsewhere.")
    return source if source.mirror else given


def _absolute(place: PathLike) -> str:
    """Make a path absolute, but keep its links: a link on a volume that is not mounted is gone with it."""
    text = os.fspath(place)
    if is_url(text) or not text:  # a path is not looked at yet, since its volume may hang
        locate(text)
        try:
            return check_place(text)
        except ValueError as error:
            raise UsageError(str(error)) from None
    return str(Path(os.path.expanduser(text.removeprefix("file://"))).absolute())


def subject_of(source: Source) -> str:
    """Name a source in the record of failures. Links are kept, since one may be gone with its volume."""
    return source.path.rstrip("/") if is_url(source.path) else os.path.normpath(_absolute(source.path))


def subjects_of(sources: Iterable[Source], scheduled: bool) -> dict[str, str]:
    """Give a run's `Subjects`. No failure sticks to a path that someone named by hand, which may be a slip."""
    subjects = {}
    for source in sources:
        path = subject_of(source)
        if source != Source(source.path):
            subjects[path] = "configured"
        elif not os.path.isfile(path):
            subjects.setdefault(path, "named" * scheduled)
        elif scheduled:  # a shell's pattern gives other files each time
            subjects.setdefault(os.path.dirname(path), "named")
    return subjects


def _located(given: PathLike | Source) -> Source:
    if isinstance(given, Source):
        return dataclasses.replace(given, path=_absolute(given.path))
    return Source(_absolute(given))


def _source(given: PathLike | Source) -> Source:
    """Require a plain path to exist. A missing `Source` fails the run only at its end, after the others went in."""
    if isinstance(given, Source):
        return _located(given)
    place = _absolute(given)
    if place.startswith(WEB):
        scan(place)  # refuses it, before a store is made for nothing
    if not is_url(place) and not os.path.exists(locate(place)):
        raise SourceError(f"{printable(locate(place))} does not exist. Check the path, and that it is mounted.")
    return Source(place)
