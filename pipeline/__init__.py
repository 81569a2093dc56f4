"""Satellite product files in; exact Parquet tables and DuckDB views out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import (
    LayoutError,
    OrbitlakeError,
    ProductError,
    QueryError,
    RefusedError,
    SkippedError,
    SourceError,
    StoreChangedError,
    StoreError,
    UsageError,
)
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .analysis.export.publishing import Publication
    from .analysis.stations.reading import read_stations
    from .api.demonstration import demo
    from .api.description import Description, describe
    from .api.inspection import Inspection, inspect
    from .api.lake import Lake, open
    from .api.overview import Status, status
    from .api.upkeep import Compaction, Verification, compact, verify
    from .decoding.reading import read
    from .drafting import Draft, draft
    from .ingestion.direct import ingest
    from .ingestion.removal import let_in, remove
    from .ingestion.report import Report
    from .sources.scan import Source

__all__ = [
    "Compaction",
    "Description",
    "Draft",
    "Inspection",
    "Lake",
    "LayoutError",
    "OrbitlakeError",
    "ProductError",
    "Publication",
    "QueryError",
    "RefusedError",
    "Report",
    "SkippedError",
    "Source",
    "SourceError",
    "Status",
    "StoreChangedError",
    "StoreError",
    "UsageError",
    "Verification",
    "compact",
    "demo",
    "describe",
    "draft",
    "ingest",
    "inspect",
    "let_in",
    "open",
    "read",
    "read_stations",
    "remove",
    "status",
    "verify",
]

# Loaded on first use, so that `orbitlake --help` does not wait for pyarrow and DuckDB.
_MODULES = {
    "analysis.export.publishing": ["Publication"],
    "analysis.stations.reading": ["read_stations"],
    "api.demonstration": ["demo"],
    "api.description": ["Description", "describe"],
    "api.inspection": ["Inspection", "inspect"],
    "api.lake": ["Lake", "open"],
    "api.overview": ["Status", "status"],
    "api.upkeep": ["Compaction", "Verification", "compact", "verify"],
    "decoding.reading": ["read"],
    "drafting": ["Draft", "draft"],
    "ingestion.direct": ["ingest"],
    "ingestion.removal": ["let_in", "remove"],
    "ingestion.report": ["Report"],
    "sources.scan": ["Source"],
}
_LAZY = {name: module for module, names in _MODULES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'orbitlake' has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
