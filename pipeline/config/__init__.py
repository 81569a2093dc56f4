"""Merges the settings of a command: flags over the environment over the file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import UsageError
from ..messages import option
from ..sources.scan import locate
from .checks import CHECKS
from .limits import resources
from .settings import Config, Schedule

__all__ = ["Config", "Schedule", "load_config"]

DEFAULT_FILE = "orbitlake.toml"


def load_config(path: str | os.PathLike[str] | None = None, **flags: Any) -> Config:
    """Merge file, environment and flags; None and empty values are unset. Flags' layouts add to the others."""
    config = Config()
    named = path or os.environ.get("ORBITLAKE_CONFIG")
    if named or os.path.lexists(DEFAULT_FILE):
        from .file import read_config  # pydantic is slow to import

        config = read_config(Path(os.path.abspath(os.path.expanduser(named or DEFAULT_FILE))))
    for key in CHECKS:
        variable = f"ORBITLAKE_{'PREFECT_' if key in ('api_url', 'port') else ''}{key.upper()}"
        if (flags.get(key) is None or key in ("store", "layouts")) and (value := os.environ.get(variable)):
            config = _with(config, key, value, variable)
    configured = config = replace(config, query=resources(config.query))
    for key, value in flags.items():
        if value is not None:
            config = _with(config, key, value, option(key))
    if flags.get("layouts") is not None:
        config = replace(
            config, layouts=tuple(dict.fromkeys(map(os.path.abspath, configured.layouts + config.layouts)))
        )
    is_named = bool(config.file or os.environ.get("ORBITLAKE_STORE"))
    return replace(config, store_is_configured=is_named and locate(config.store) == locate(configured.store))


def _with(config: Config, key: str, value: Any, origin: str) -> Config:
    try:
        return replace(config, **{key: CHECKS[key](value)})
    except ValueError as error:
        raise UsageError(f"{origin}: {error}") from None
