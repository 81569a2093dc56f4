"""The options that commands share, and the settings that they come to."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..config import Config

StoreOption = Annotated[
    str | None,
    typer.Option("--store", metavar="PATH", help="Directory or s3:// URL. Default: the configuration's, or ./lake."),
]
ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="Configuration file. Default: ./orbitlake.toml, if there is one."),
]
LayoutsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--layouts", metavar="DIR", help="Layouts of your own; may be repeated. Default: the configured ones."
    ),
]


def settings(config: Path | None, **flags: Any) -> "Config":
    """Merge a command's settings, and hold all of its queries to their limits."""
    from ..config import load_config
    from ..config.limits import configure
    from ..store.location import store_root

    chosen = load_config(config, **flags)
    if "store" in flags:
        store_root(chosen.store)  # so that a command is refused before it starts a server or writes a file
    configure(chosen.query)
    return chosen
