"""Writing a request as the flow's parameters, and reading parameters back."""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Annotated, Any
from urllib.parse import quote, unquote_to_bytes

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.filters import ArtifactFilter, ArtifactFilterKey
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from orbitlake.config import Config, load_config
from orbitlake.config.checks import CHECKS, LOGIN_IN_REMOTE
from orbitlake.errors import UsageError
from orbitlake.ingestion.request import IngestRequest
from orbitlake.messages import nearest
from orbitlake.sources.scan import Source, is_url, printable

# A server checks a deployment's parameters against this before it stores them, and so stores no credentials.
Place = Annotated[str, Field(json_schema_extra={"not": {"pattern": r"://([^/]*@|[^/]*:(?![0-9]+/).*@|.*\?[^/=]*=)"}})]
Remote = Annotated[str, Field(json_schema_extra={"not": {"pattern": LOGIN_IN_REMOTE}})]

INLINE_BYTES = 64 * 1024
"""A longer list of sources goes into an artifact. A server refuses parameters over 512 KiB, or over a site's limit."""
_ENCODED = "percent-encoded:"
"""Marks a path that is not UTF-8, which JSON cannot hold."""


class SourceParameter(BaseModel):
    """An absolute path or a URL, with the options of a configured source."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)

    path: Place
    include: list[str] = []
    exclude: list[str] = []
    settle: float = Field(default=0, ge=0, description="Seconds that a file must have been still.")
    may_be_empty: bool = True
    mirror: Remote | None = None
    mirror_days: int | None = None
    max_silence: float | None = Field(default=None, ge=0)


def to_parameters(request: IngestRequest, dask: str | None) -> dict[str, Any]:
    """Return parameters that give this request whatever the configuration, the variables and the working directory."""
    sources = [
        _encode(each.path) if each == Source(each.path) else asdict(each) | {"path": _encode(each.path)}
        for each in request.sources
    ]
    return {
        **({"sources": sources} if len(json.dumps(sources)) <= INLINE_BYTES else {"sources_artifact": _save(sources)}),
        "missions": list(map(printable, request.selection.missions)),
        "start": request.selection.start,
        "end": request.selection.end,
        "store": _encode(request.store),
        **request.mode._asdict(),
        "new_store": request.new_store,
        "layouts": list(map(_encode, request.layouts)),
        "workers": request.workers,
        "dask": dask or "off",
        "configured": request.configured,
        "use_config": False,
        "max_stall": request.max_stall,
    }


def read_settings(
    config: str | None, use_config: bool, *, store: str | None, layouts: list[str] | None, **others: Any
) -> Config:
    """Lay the parameters that are set over the configuration, or over the defaults."""
    given = {"store": store and _decode(store), "layouts": layouts and list(map(_decode, layouts)), **others}
    settings = Config()
    for name, value in given.items():
        try:
            settings = settings if value is None else replace(settings, **{name: CHECKS[name](value)})
        except ValueError as error:
            raise UsageError(f"{name}: {error}") from None
    if config and not use_config:
        raise UsageError("config is given, but use_config is false; change one of them")
    return load_config(config, **given) if use_config else settings


def read_sources(given: Sequence[str | SourceParameter], artifact: str | None, config: Config) -> list[Source]:
    return [_source(each, config) for each in [*given, *(_load(artifact) if artifact else [])]]


def _source(given: str | SourceParameter, config: Config) -> Source:
    if isinstance(given, SourceParameter):
        options = (tuple(given.include), tuple(given.exclude), given.settle, given.may_be_empty)
        source = Source(_decode(given.path), *options, given.mirror, given.mirror_days, given.max_silence)
    elif given in config.named_sources:
        return config.named_sources[given]
    else:
        source = Source(_decode(given))
    if not (is_url(source.path) or source.path.startswith(("/", "file://"))):
        if "://" in source.path:  # The message does not repeat it, since it may hold a secret.
            raise UsageError("a source's URL must begin with its scheme in lower case, like s3://")
        hint = nearest(source.path, config.named_sources) or "; give its name, an absolute path or a URL"
        raise UsageError(f"there is no source {source.path!r}{hint}")
    return source


def _encode(path: str) -> str:
    return path if printable(path) == path else _ENCODED + quote(os.fsencode(path))


def _decode(text: str) -> str:
    return os.fsdecode(unquote_to_bytes(text.removeprefix(_ENCODED))) if text.startswith(_ENCODED) else text


def _save(sources: Sequence[object]) -> str:
    """Store the sources as an artifact and return its key. Runs with the same list share one."""
    rows = json.dumps([{"path": each} if isinstance(each, str) else each for each in sources])
    key = f"orbitlake-sources-{hashlib.sha256(rows.encode()).hexdigest()[:24]}"
    if _artifact_data(key) is None:
        with get_client(sync_client=True) as client:
            client.create_artifact(ArtifactCreate(key=key, type="table", data=rows))
    return key


def _load(key: str) -> list[SourceParameter]:
    try:
        return TypeAdapter(Annotated[list[SourceParameter], Field(min_length=1)]).validate_json(_artifact_data(key))
    except ValidationError:
        raise UsageError(f"this Prefect server has no artifact {key!r} that lists sources") from None


def _artifact_data(key: str) -> Any:
    with get_client(sync_client=True) as client:
        found = client.read_artifacts(artifact_filter=ArtifactFilter(key=ArtifactFilterKey(any_=[key])), limit=1)
    return found[0].data if found else None
