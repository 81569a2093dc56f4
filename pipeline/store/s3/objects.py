"""Requests to S3, with every failure as an OSError, and conditional writes that survive a lost reply."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ...sources.remote import filesystem, s3_objects
from ...sources.waiting import NoAnswerError, StoppedError, answer

RETRY_DELAYS = (0.1, 0.3, 1.0, 3.0, 8.0)
SLOWEST_TRANSFER = 50_000
"""A request shows no progress, so it is given the time that its bytes take at this many bytes a second."""

_UNIQUE_PREFIX = 64
"""So many bytes at the start of an object written on a condition tell it from any other writer's."""


class ConditionError(OSError):
    """Another writer was first."""


class _ConflictError(OSError):
    pass


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        response = getattr(error.__cause__, "response", None) or {}
        status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        if status in (409, 412):
            raise (ConditionError if status == 412 else _ConflictError)(str(error)) from None
        if isinstance(error, OSError | StoppedError):
            raise
        raise ConnectionError(str(error)) from None


class Objects:
    def __init__(self, root: str) -> None:
        self.root = root
        self.filesystem, self._prefix = filesystem(root)

    def key(self, path: str) -> str:
        return f"{self._prefix}/{path}".rstrip("/")

    def request(self, call: Callable[..., Any], *arguments: Any, size: int = 0, **options: Any) -> Any:
        """Make a request that moves `size` bytes. A coroutine is best, since it is cancelled if it is given up."""
        with _as_os_errors():
            return answer(self.root, call, *arguments, extra=size / SLOWEST_TRANSFER, **options)

    def call(self, method: str, path: str, **options: Any) -> Any:
        bucket, _, key = self.key(path).partition("/")
        size = len(options.get("Body", b""))
        return self.request(self.filesystem._call_s3, method, Bucket=bucket, Key=key, size=size, **options)

    def open(self, key: str, mode: str, **options: Any) -> Any:
        file = self.request(self.filesystem.open, key, mode, **options)
        if mode == "rb":
            fetch = file.cache.fetcher
            file.cache.fetcher = lambda start, stop: self.request(fetch, start, stop, size=min(stop, file.size) - start)
        return file

    def tag(self, path: str) -> str | None:
        try:
            return self.call("head_object", path)["ETag"]
        except FileNotFoundError:
            return None

    def get(self, path: str, start: int = 0, stop: int | None = None) -> tuple[bytes, str]:
        """Fetch content and ETag in one request. s3fs would fetch ranges, which may be of two versions."""
        span = {"Range": f"bytes={start}-{stop - 1}"} if stop else {}
        delays = list(RETRY_DELAYS[:2])
        while True:
            reply = self.call("get_object", path, **span)
            try:
                return self.request(reply["Body"].read, size=reply.get("ContentLength", 0)), reply["ETag"]
            except OSError as error:
                if not delays or isinstance(error, NoAnswerError):
                    raise
                time.sleep(delays.pop(0))

    def swap(self, path: str, content: bytes, tag: str | None = None) -> str:
        """Write an object if it still has this ETag or, with none, if it is not there. Return the new ETag."""
        condition = {"IfMatch": tag} if tag else {"IfNoneMatch": "*"}
        delays = list(RETRY_DELAYS)
        while True:
            try:
                return self.call("put_object", path, Body=content, **condition)["ETag"]
            except PermissionError:
                raise
            except OSError as error:
                # The write may have been made and its reply lost. The retry then fails on the first attempt's object.
                try:
                    start, found = self.get(path, stop=_UNIQUE_PREFIX)
                except FileNotFoundError:
                    start, found = b"", None
                if start == content[:_UNIQUE_PREFIX]:
                    return str(found)
                if found != tag:
                    raise ConditionError(str(error)) from None
                if not delays or not isinstance(error, _ConflictError | ConditionError):
                    raise OSError(str(error)) from None
                time.sleep(delays.pop(0))

    def refuses_overwrite(self, path: str) -> bool:
        """Tell whether the server honours If-None-Match, by an attempt to write over an object that is there."""
        try:
            self.call("put_object", path, Body=b"probe", IfNoneMatch="*")
        except (ConditionError, _ConflictError):
            return True
        return False

    def listing(self, folder: str, after: str = "", most: int | None = None) -> dict[str, int]:
        """List the names and sizes of the objects in a folder, in order, from the first past `after`."""
        bucket, _, prefix = f"{self.key(folder)}/".partition("/")
        options: dict[str, Any] = {"StartAfter": prefix + after} if after else {}
        options |= {"MaxKeys": most} if most else {}
        with _as_os_errors():
            found = s3_objects(self.root, self.filesystem, bucket, prefix, **options)
            return {each["Key"][len(prefix) :]: each["Size"] for each in found}
