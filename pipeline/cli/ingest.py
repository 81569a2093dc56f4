"""`orbitlake ingest`."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import UsageError
from ..progress import Progress
from .options import ConfigOption, LayoutsOption, StoreOption, settings

if TYPE_CHECKING:
    from ..config import Config
    from ..ingestion.report import Report
    from ..ingestion.request import IngestRequest

Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")]


def ingest(
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="PATH...", help="Files, directories, URLs or sources' names. Default: all sources."),
    ] = None,
    direct: Direct = False,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help="Products decoded at once.")] = None,
    dask: Annotated[str | None, typer.Option(metavar="local|off|ADDRESS", help="Run the flow's tasks on Dask.")] = None,
    mission: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this mission; may be repeated.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only products that reach this UTC date or later.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="Only products that begin by this UTC date.")] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Also decode the stale products again.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Let these files replace stored content that is newer or more complete.")
    ] = False,
    scheduled: Annotated[
        bool, typer.Option("--scheduled", help="Leave removed products out, as a schedule does. For cron.")
    ] = False,
    new_store: Annotated[
        bool, typer.Option("--new-store", help="Make the configured store anew, although it has existed and is gone.")
    ] = False,
    layouts: LayoutsOption = None,
    store: StoreOption = None,
    config: ConfigOption = None,
) -> None:
    """Put products into the store."""
    from ..ingestion.request import IngestRequest
    from ..store.attempts import attempting

    if direct and dask not in (None, "off"):
        raise UsageError("--dask runs the Prefect flow, so it cannot go with --direct")
    with attempting("ingest", store) as attempt:
        chosen = settings(config, store=store, workers=workers, dask=dask, layouts=layouts)
        attempt.store = chosen.store
        flags = {"refresh": refresh, "replace": replace, "scheduled": scheduled, "new_store": new_store}
        request = IngestRequest.from_config(chosen, paths or (), missions=mission or (), start=start, end=end, **flags)
        with Progress() as progress:
            report = run_ingestion(request, chosen, direct, progress)
    from .ingest_report import summary

    print(summary(report))
    raise typer.Exit(0 if report.ok else 1)


def run_ingestion(
    request: "IngestRequest",
    chosen: "Config",
    direct: bool,
    progress: Progress,
    prepare: Callable[[], None] = lambda: None,
) -> "Report":
    """Run the request, directly or as a flow. `prepare` is called first, while Prefect's server is starting."""
    with ExitStack() as stack:
        if direct:
            from ..ingestion.direct import run_directly as run
        else:
            from orbitlake.flows.hosting.launch import flow_launcher

            run = stack.enter_context(flow_launcher(chosen))
        from .ingest_report import RunPrinter

        with RunPrinter(progress) as printer:
            prepare()
            return run(request, printer)
