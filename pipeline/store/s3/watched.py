"""The file system that DuckDB reads S3 through. Its requests are told of and given up as our own are."""

from functools import partial
from typing import Any

from fsspec import AbstractFileSystem

from .objects import Objects

_REQUESTS = ("info", "modified", "ls", "glob", "exists", "isdir", "isfile", "mkdir", "rm", "mv")


class WatchedFileSystem(AbstractFileSystem):  # type: ignore[misc]
    protocol, cachable = ("s3", "s3a"), False

    def __init__(self, objects: Objects) -> None:
        super().__init__()
        self._objects = objects
        for name in _REQUESTS:
            setattr(self, name, partial(objects.request, getattr(objects.filesystem, name)))

    def _open(self, path: str, mode: str = "rb", **_: Any) -> Any:
        return self._objects.open(path, mode)
