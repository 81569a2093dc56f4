"""`orbitlake.demo`: a store of synthetic products."""

from pathlib import Path

from ..errors import UsageError
from ..ingestion.direct import ingest
from ..ingestion.report import Report
from ..sources.scan import PathLike
from ..store.location import store_root
from ..synthetic.demo import write_demo


def write_products(folder: Path) -> None:
    try:
        write_demo(folder)
    except OSError as error:
        raise UsageError(f"cannot write to {folder.parent}: {error.strerror}. Name another directory.") from None


def demo(directory: PathLike = "orbitlake-demo", store: PathLike | None = None) -> Report:
    """Write synthetic products of every format to `directory`, and ingest them into `store`, by default its `lake`."""
    root = store_root(store or Path(directory, "lake"))
    write_products(products := Path(directory, "products"))
    return ingest(products, root)
