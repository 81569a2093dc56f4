"""Choosing the kind of disk for a store's path or URL."""

import os

from ..errors import UsageError
from ..messages import option
from ..sources.scan import is_url, locate
from .disk import Disk
from .folder import Folder
from .s3.bucket import Bucket


def store_root(store: str | os.PathLike[str]) -> str:
    root = locate(store)
    # DuckDB and polars take a path as text, and look for its UTF-8.
    if (name := os.fsencode(root)) != root.encode(errors="replace"):
        cause = f"the store's path {name.decode(errors='backslashreplace')} is not UTF-8, so no query could read it"
        raise UsageError(f"{cause}. Rename that folder, or name another with {option('store')}.")
    return root


def disk_at(store: str | os.PathLike[str]) -> Disk:
    if is_url(root := store_root(store)):
        return Bucket(root)
    return Folder(root)
