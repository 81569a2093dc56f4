"""The memory, threads and temporary folder that queries may use."""

import os
import re
from typing import Any, NamedTuple

from ..errors import UsageError
from ..messages import option
from ..sources.scan import is_url, locate
from .checks import CHECKS, check_place


class Resources(NamedTuple):
    """Each is DuckDB's setting of that name. None leaves the default."""

    memory_limit: str | None = None
    threads: int | None = None
    temp_directory: str | None = None


def _memory(value: object) -> str:
    found = re.fullmatch(r"\s*([0-9]{1,6}(?:\.[0-9]+)?) ?([MGT])i?B\s*", str(value), re.I)
    if not found or float(found[1]) * 1000 ** "MGT".index(found[2].upper()) < 16:
        raise ValueError(f'must be a size of 16MB or more, like "500MB" or "4GB", not {value!r}')
    return str(value).strip()


def _folder(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or is_url(check_place(value)):
        raise ValueError("must be a folder on this machine")
    return locate(value)


_CHECKS = {"memory_limit": _memory, "threads": CHECKS["workers"], "temp_directory": _folder}
_configured = Resources()


def checked(key: str, value: object, origin: str) -> Any:
    try:
        return None if value is None else _CHECKS[key](value)
    except ValueError as error:
        raise UsageError(f"{origin}: {error}") from None


def configure(limits: Resources) -> None:
    """Give a command's limits to every later connection of its process."""
    global _configured
    _configured = limits


def resources(base: Resources | None = None, **given: object) -> Resources:
    """Lay the arguments over the environment, and that over `base`, which by default is the command's configuration."""
    found = (base or _configured)._asdict()
    for key in found:
        if given.get(key) is not None:
            found[key] = checked(key, given[key], option(key))
        elif value := os.environ.get(variable := f"ORBITLAKE_QUERY_{key.upper()}"):
            found[key] = checked(key, value, variable)
    return Resources(**found)
