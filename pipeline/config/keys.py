"""Declares the keys that orbitlake.toml may have, and their values."""

import re
import zoneinfo
from datetime import timedelta
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from ..messages import nearest
from .checks import CHECKS, check_api_url, check_dask, check_mirror, check_place, seconds_in
from .cron import check_cron
from .settings import Config


def _duration(value: object) -> timedelta:
    value = seconds_in(value) if isinstance(value, str) else value
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 366 * 86400:
        raise ValueError('must be a number of seconds, or like "30s", "5m", "1h30m" or "2d"; a year at most')
    return timedelta(seconds=value)


def _timezone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = nearest(name, zoneinfo.available_timezones()) or '; write it like "Europe/Rome"'
        raise ValueError(f"there is no time zone {name!r}{hint}") from None
    return name


def _path(text: str) -> str:
    # "C:\new\table" is valid TOML, and holds a line feed and a tab.
    if re.search(r"[\\\x00-\x1f]|^[A-Za-z]:(?!//)", text):
        raise ValueError("this looks like a Windows path. Give it as this machine sees it, with forward slashes")
    if text != text.strip():
        raise ValueError("a path begins or ends with a space")
    return check_place(text)


def _name(text: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,63}", text):
        raise ValueError("a name is up to 64 letters, digits, _ and -")
    return text


Duration = Annotated[timedelta, BeforeValidator(_duration)]
Name = Annotated[str, AfterValidator(_name)]
Place = Annotated[str, AfterValidator(_path)]
_one_or_many = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)


class ConfigTable(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, hide_input_in_errors=True)


class SourceTable(ConfigTable):
    path: Place
    include: Annotated[list[str], _one_or_many] = []
    exclude: Annotated[list[str], _one_or_many] = []
    settle: Duration = timedelta(seconds=30)
    may_be_empty: bool = False
    mirror: str | None = None
    mirror_days: int | None = None
    max_silence: Duration | None = None

    @model_validator(mode="after")
    def _mirrored(self) -> Self:
        check_mirror(self.path, self.mirror, self.mirror_days)
        return self


class Timing(ConfigTable):
    cron: Annotated[str, AfterValidator(check_cron)] | None = None
    every: Duration | None = None
    timezone: Annotated[str, AfterValidator(_timezone)] = "UTC"

    def check(self) -> Self:
        if (self.cron is None) == (self.every is None):
            raise ValueError('give one of cron = "0 * * * *" and every = "1h"')
        if self.every is not None and self.every < timedelta(seconds=1):
            raise ValueError("every must be a second or more")
        return self


class ScheduleTable(Timing):
    sources: Annotated[list[str], _one_or_many] = []
    refresh: bool = False
    publish: dict[str, Place] = {}

    @model_validator(mode="after")
    def _timed(self) -> Self:
        return self.check()


class UpkeepTable(Timing):
    enabled: bool = True

    @model_validator(mode="after")
    def _timed(self) -> Self:
        if self.cron is None and self.every is None and Config.upkeep:
            self.cron = Config.upkeep.cron
        return self.check()


class PrefectTable(ConfigTable):
    api_url: Annotated[str, AfterValidator(check_api_url)] | None = None
    port: Annotated[int, AfterValidator(CHECKS["port"])] = Config.port
    keep_runs: Duration = Config.keep_runs


class QueryTable(ConfigTable):
    memory_limit: str | None = None
    threads: Annotated[int, AfterValidator(CHECKS["workers"])] | None = None
    temp_directory: Place | None = None


class ConfigFile(ConfigTable):
    store: Place = Config.store
    layouts: Annotated[list[Place], _one_or_many] = []
    workers: Annotated[int, AfterValidator(CHECKS["workers"])] | None = None
    dask: Annotated[str, AfterValidator(check_dask)] | None = None
    max_stall: Duration = Config.max_stall
    sources: dict[Name, SourceTable] = {}
    schedules: dict[Name, ScheduleTable] = {}
    upkeep: UpkeepTable = UpkeepTable()
    prefect: PrefectTable = PrefectTable()
    query: QueryTable = QueryTable()

    @model_validator(mode="after")
    def _sources_exist(self) -> Self:
        for name, schedule in self.schedules.items():
            for source in schedule.sources:
                if source not in self.sources:
                    hint = nearest(source, self.sources) or "; use the NAME of a [sources.NAME] table"
                    shown = "such source" if "/" in source else f"source {source!r}"
                    raise ValueError(f"schedules.{name}.sources: there is no {shown}{hint}")
        return self


TABLES: dict[str, type[ConfigTable]] = {
    "": ConfigFile,
    "sources": SourceTable,
    "schedules": ScheduleTable,
    "upkeep": UpkeepTable,
    "prefect": PrefectTable,
    "query": QueryTable,
}
