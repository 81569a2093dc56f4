"""The command line. Commands import the engine only when they run, so that help is instant."""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated

import typer

from ..errors import OrbitlakeError, SourceError, UsageError
from ..messages import command_line
from ..sources.waiting import watch_signals
from ..version import __version__
from . import (
    demo,
    describe,
    draft,
    grid,
    ingest,
    inspect,
    matchups,
    plot,
    profiles,
    publish,
    remove,
    serve,
    sql,
    statistics,
    status,
    upkeep,
)

app = typer.Typer(
    help="Satellite product files in; exact Parquet tables and DuckDB views out. Start with `orbitlake demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo.demo,
    ingest.ingest,
    sql.sql,
    grid.grid,
    profiles.profiles,
    matchups.collocate,
    matchups.crossovers,
    statistics.overpasses,
    statistics.validate,
    statistics.series,
    publish.publish,
    inspect.inspect,
    draft.draft,
    describe.describe,
    status.status,
    upkeep.verify,
    upkeep.compact,
    remove.remove,
    serve.serve,
):
    app.command()(command)
app.add_typer(plot.app, name="plot")


def _version(asked: bool) -> None:
    if asked:
        print(f"orbitlake {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    context.with_resource(command_line())


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Imports make many objects and no garbage, and what is left at exit needs no search either.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    watch_signals()
    try:
        app(prog_name="orbitlake")
    except OrbitlakeError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError | SourceError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
