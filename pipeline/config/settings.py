"""Holds the settings, with their defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from ..sources.scan import Source
from .limits import Resources


@dataclass(frozen=True)
class Schedule:
    """A schedule has either `cron` or `every`."""

    cron: str | None = None
    every: timedelta | None = None
    timezone: str = "UTC"
    sources: tuple[str, ...] = ()
    """The names of the configured sources to ingest. If it is empty, all are ingested."""
    refresh: bool = False
    """Whether stale products are decoded again too."""
    publish: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Each of these views or tables is published in its folder after the run."""


@dataclass(frozen=True)
class Config:
    store: str = "lake"
    named_sources: Mapping[str, Source] = field(default_factory=dict)
    layouts: tuple[str, ...] = ()
    workers: int | None = None
    dask: str | None = None
    """Tasks run on Dask if this is "local" or a scheduler's address, and on threads if it is None."""
    schedules: Mapping[str, Schedule] = field(default_factory=lambda: {"default": Schedule(every=timedelta(minutes=5))})
    upkeep: Schedule | None = Schedule(cron="30 3 * * *")
    api_url: str | None = None
    """The address of a Prefect server. If it is None, Prefect's own settings name one, or else orbitlake starts one."""
    port: int = 4200
    """The server that `serve` starts listens on this port."""
    file: Path | None = None
    store_is_configured: bool = field(default=False, compare=False)
    """Whether the file or the environment names this store. Such a store is not made anew once it has existed."""
    max_stall: timedelta = timedelta(minutes=30)
    """A scheduled run fails once it has made no progress for this long. Zero means never."""
    keep_runs: timedelta = timedelta(days=30)
    """`serve` deletes its own runs from Prefect's database at this age. Zero means never."""
    query: Resources = field(default_factory=Resources)

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(self.named_sources.values())
