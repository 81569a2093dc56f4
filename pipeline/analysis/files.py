"""Writing a result's file whole or not at all, and never into the store."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import QueryError, UsageError
from ..messages import option

FORMATS = {".txt": "table", ".csv": "csv", ".json": "json"}
FORMATS |= {".nc": "netcdf", ".nc4": "netcdf", ".parquet": "parquet", ".geoparquet": "geoparquet"}
TEXT_FORMATS = ("table", "csv", "json")


def format_of(output: Path, asked: str | None) -> str:
    chosen, names = asked or FORMATS.get(output.suffix.lower()), dict.fromkeys(FORMATS.values())
    if chosen is None:
        raise UsageError(f"give {option('format')}, or end the name of {output} in {', '.join(FORMATS)}")
    if chosen not in names:
        raise UsageError(f"{option('format')} is one of {', '.join(names)}, not {asked!r}")
    return chosen


def require_outside(store: str, output: Path) -> None:
    if os.path.isdir(output):
        raise UsageError(f"cannot write {output}, which is a directory; name a file")
    folders = (folder for folder in output.resolve().parents if folder.exists())
    if os.path.isdir(store) and any(folder.samefile(store) for folder in folders):
        raise UsageError(f"{output} is inside the store, which holds only its own files; write it elsewhere")


@contextmanager
def replacing(output: Path) -> Iterator[Path]:
    """Give a new file that takes the place of `output` if all goes well."""
    if output.exists() and not output.is_file():  # a pipe or a device cannot be replaced
        yield output
        return
    target = output.resolve()
    temporary = target.with_name(f".orbitlake-{uuid.uuid4().hex[:12]}.part")
    try:
        temporary.touch()
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        temporary.replace(target)
    except OSError as error:
        if error.errno is None:  # DuckDB's
            raise
        raise QueryError(f"cannot write {output}: {error.strerror}") from None
    finally:
        if os.path.exists(temporary):
            temporary.unlink()


def require_utf_8(temporary: Path) -> None:
    """DuckDB and the netCDF library take a path as text."""
    if os.fsencode(path := str(temporary.absolute())) != path.encode(errors="replace"):
        folder = os.fsencode(os.path.dirname(path)).decode(errors="backslashreplace")
        raise UsageError(f"this format cannot be written in {folder}, whose path is not UTF-8. Name another folder.")


@contextmanager
def netcdf_errors(temporary: Path) -> Iterator[None]:
    """Turn the netCDF library's failures into those that `replacing` explains."""
    if not temporary.is_file():
        raise UsageError(f"netCDF cannot be written to a pipe or a device, such as {temporary}; name a file")
    require_utf_8(temporary)
    try:
        yield
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        raise OSError(errno.EIO, f"{error}. Is the disk full?") from None
