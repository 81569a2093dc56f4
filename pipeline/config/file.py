"""Reads orbitlake.toml, and says what is wrong with it."""

import codecs
import difflib
import os
import re
from pathlib import Path
from typing import Any

import tomli
from pydantic import ValidationError

from ..errors import UsageError
from ..messages import nearest
from ..sources.scan import Source, is_url
from .keys import TABLES, ConfigFile, Timing
from .limits import Resources, checked
from .settings import Config, Schedule

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_KNOWN_AS = {"runner": "dask", "interval": "every", "pattern": "include", "patterns": "include", "url": "path"}
_EXPECTED = {
    "missing": "is missing",
    "string_type": "must be text in quotes",
    "int_type": "must be a whole number, without quotes",
    "bool_type": "must be true or false, without quotes",
    "list_type": 'must be a list, like ["a", "b"]',
}


def read_config(path: Path) -> Config:
    try:
        document = ConfigFile.model_validate(_parse(path))
    except ValidationError as error:
        faults = [_explain(fault) for fault in error.errors(include_input=False)]
        raise UsageError(f"{path}:" + ("\n  " if len(faults) > 1 else " ") + "\n  ".join(faults)) from None

    def placed(text: str) -> str:
        if is_url(text):
            return text
        return str(path.parent / os.path.expanduser(text.removeprefix("file://")))

    def scheduled(timing: Timing) -> Schedule:
        sources, refresh = tuple(getattr(timing, "sources", ())), getattr(timing, "refresh", False)
        publish = {view: placed(output) for view, output in getattr(timing, "publish", {}).items()}
        return Schedule(timing.cron, timing.every, timing.timezone, sources, refresh, publish)

    usual, upkeep, spill = Config(), document.upkeep, document.query.temp_directory
    query = dict(document.query, temp_directory=spill and placed(spill))
    return Config(
        store=placed(document.store),
        named_sources={
            name: Source(
                placed(source.path),
                tuple(source.include),
                tuple(source.exclude),
                source.settle.total_seconds(),
                source.may_be_empty,
                source.mirror,
                source.mirror_days,
                source.max_silence.total_seconds() if source.max_silence else None,
            )
            for name, source in document.sources.items()
        },
        layouts=tuple(map(placed, document.layouts)),
        workers=document.workers,
        dask=document.dask,
        schedules={name: scheduled(timing) for name, timing in document.schedules.items()} or usual.schedules,
        upkeep=scheduled(upkeep) if upkeep.enabled else None,
        api_url=document.prefect.api_url,
        port=document.prefect.port,
        file=path,
        max_stall=document.max_stall,
        keep_runs=document.prefect.keep_runs,
        query=Resources(**{key: checked(key, value, f"{path}: query.{key}") for key, value in query.items()}),
    )


def _text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UsageError(f"cannot read the configuration {path}: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8-sig")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}, line {line}: this is not UTF-8. Save the file as UTF-8.") from None
    if "\0" in text:
        raise UsageError(f"{path} is not UTF-8 text. Save the file as UTF-8.")
    return re.sub(r"\r+\n?", "\n", text)


def _parse(path: Path) -> dict[str, Any]:
    text = _text(path)
    try:
        return tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        # The line is not shown: it may hold a secret.
        line, advice = text.split("\n")[error.lineno - 1], ""
        if "\\" in line:
            advice = " A backslash in double quotes starts an escape: write a path with forward slashes."
        elif re.search("[\u2018\u2019\u201c\u201d]", line):
            advice = ' Use plain quotes ("), not typographic ones.'
        elif re.search(r"[^\S \t]", line):
            advice = " The line holds a no-break space: type a plain one."
        elif error.msg == "Invalid value" or re.search(r"=\s*\d+\s*[a-z]", line):
            advice = ' Text goes in quotes, like path = "incoming"; true and false are in lower case.'
        raise UsageError(f"{path}, line {error.lineno}, column {error.colno}: {error.msg}.{advice}") from None


def _explain(fault: Any) -> str:
    place, kind = fault["loc"], fault["type"]
    key = ".".join(part for part in place if isinstance(part, str) and part != "[key]")
    if kind == "extra_forbidden":
        return f"unknown key {key!r}{_hint(place[-1], place[0] if len(place) > 1 else '')}"
    if kind == "dict_type" and place[-1] == "publish":
        return f'{key} must give each view a folder, as in {{ altimetry = "published/altimetry" }}'
    if kind in ("dict_type", "model_type"):
        heading = f"{place[0]}.NAME" if place[0] in ("sources", "schedules") else place[0]
        return f"{key} must be a table, under a heading like [{heading}]"
    if kind == "value_error":
        return f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
    return f"{key} {_EXPECTED.get(kind) or fault['msg']}"


def _hint(word: str, table: str) -> str:
    known = list(TABLES[table].model_fields)
    if _KNOWN_AS.get(word) in known:
        return f"; did you mean {_KNOWN_AS[word]!r}?"
    tables = [name for name, model in TABLES.items() if word in model.model_fields]
    if tables and not difflib.get_close_matches(word, known, cutoff=0.8):
        heading = f"{tables[0]}.NAME" if tables[0] in ("sources", "schedules") else tables[0]
        return f"; it belongs under [{heading}]" if heading else "; it belongs above the first [heading]"
    return nearest(word, known) or f"; the keys here are {', '.join(known)}"
