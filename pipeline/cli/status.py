"""`orbitlake status`."""

from dataclasses import replace
from typing import Annotated

import typer

from ..text import plain, tell
from .options import ConfigOption, LayoutsOption, StoreOption, settings
from .reports import ReportFormatOption, ReportOutputOption, reporter


def status(
    skipped: Annotated[bool, typer.Option("--skipped", help="List each skipped file, and why.")] = False,
    everything: Annotated[bool, typer.Option("--all", help="Cut no list short, and list skipped files.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Show only the problems, a line for each, and exit with 1 if there are any.")
    ] = False,
    dismiss: Annotated[bool, typer.Option("--dismiss", help="Forget the failures of past runs.")] = False,
    format: ReportFormatOption = None,
    output: ReportOutputOption = None,
    layouts: LayoutsOption = None,
    store: StoreOption = None,
    config: ConfigOption = None,
) -> None:
    """Show coverage, the last runs, and the products and files that need a look."""
    from ..api import overview

    chosen = settings(config, store=store, layouts=layouts)
    with reporter(format, output, chosen.store) as report:
        found = overview.status(chosen.store, layouts=chosen.layouts, sources=chosen.sources, dismiss=dismiss)
        if check:
            report(found, "problems", "\n".join(found.problem_lines()) or "No problems.")
        else:
            report(found, "coverage", replace(found, notes=()).text(skipped=skipped, everything=everything))
    for note in found.notes:
        tell(plain(note))
    if check and not found.ok:
        raise typer.Exit(1)
