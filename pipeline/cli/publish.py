"""`orbitlake publish`."""

from typing import Annotated

import typer

from ..text import plain
from .options import ConfigOption, StoreOption, settings


def publish(
    view: Annotated[str, typer.Argument(metavar="VIEW", help="A view, or a table, whose rows are then given once.")],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="DIR", help="A directory or s3:// URL for this view alone.")
    ],
    store: StoreOption = None,
    config: ConfigOption = None,
) -> None:
    """Keep a view as plain Parquet, for Spark, Dask and polars."""
    from ..api.lake import Lake

    with Lake(settings(config, store=store).store) as lake:
        print(plain(str(lake.publish(view, output))))
