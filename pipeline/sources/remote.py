"""Lists and fetches the files at a URL. Every failure is an OSError that gives its cause."""

import errno
import posixpath
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import OrbitlakeError, UsageError
from ..progress import stepped
from .waiting import StoppedError, answer

WEB = ("http://", "https://")

_CHUNK = 1 << 20

Info = dict[str, Any]


def filesystem(url: str) -> tuple[Any, str]:
    import fsspec

    try:
        return fsspec.url_to_fs(url, use_listings_cache=False)
    except ImportError as error:
        raise UsageError(f'{url}: {error}. For S3, install orbitlake with its "s3" extra.') from None
    except ValueError as error:
        raise UsageError(f"{url}: {error}") from None


def remote_signature(info: Info) -> str:
    return f"{info['size']}:{info.get('ETag') or info.get('mtime') or info.get('created') or ''}"


@contextmanager
def _causes() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise FileNotFoundError(errno.ENOENT, "Nothing is there") from None
    except (OrbitlakeError, StoppedError):
        raise
    except Exception as error:  # each back end has errors of its own
        if status := getattr(error, "status", None):
            raise OSError(f"the server answers {status} {getattr(error, 'message', '')}".strip()) from None
        if hasattr(error, "certificate_error"):
            raise OSError(f"the server's certificate is not trusted: {error.certificate_error}") from None
        if isinstance(error, OSError) and str(error):
            raise
        raise OSError(str(error) or "the server closed the connection, or did not answer") from None


def s3_objects(url: str, fs: Any, bucket: str, prefix: str, **options: Any) -> Iterator[Info]:
    """Yield the objects under a prefix, in order. With `MaxKeys`, only one page is fetched."""
    options |= {"Bucket": bucket, "Prefix": prefix, **fs.req_kw}
    while True:
        page = answer(url, fs._call_s3, "list_objects_v2", **options)
        if not page.keys() & {"IsTruncated", "Name", "Contents"}:  # botocore takes a proxy's page for an empty listing
            raise OSError("the server's answer is no listing")
        yield from page.get("Contents", [])
        if "MaxKeys" in options or not page.get("IsTruncated"):
            return
        options["ContinuationToken"] = page["NextContinuationToken"]


def _s3_files(url: str, fs: Any, path: str) -> Iterator[tuple[str, Info]]:
    bucket, _, key = path.partition("/")
    prefix, empty = key and f"{key}/", True
    for each in s3_objects(url, fs, bucket, prefix):
        empty = False
        yield f"{url}/{each['Key'][len(prefix) :]}", each | {"size": each["Size"]}
    if empty and key:
        head = answer(url, fs._call_s3, "head_object", Bucket=bucket, Key=key, **fs.req_kw)
        yield url, head | {"size": head["ContentLength"]}


def _entries(url: str) -> list[Info]:
    if url.startswith("ftp://"):
        from . import ftp

        return ftp.entries(url)
    fs, path = filesystem(url)
    return [each | {"name": each["name"][len(path) :].strip("/")} for each in answer(url, fs.ls, path, detail=True)]


def _walk(root: str) -> Iterator[tuple[str, Info]]:
    """Yield the files, and each subfolder that is closed. fsspec's own walk leaves out what it fails to list."""
    top = "/" + root.partition("://")[2].partition("/")[2]
    folders, seen = [(root, top)], {top}
    while folders:
        folder, real = folders.pop()
        try:
            entries = _entries(folder)
        except PermissionError as error:
            if folder == root:
                raise
            yield folder, {"fault": error.strerror or str(error)}
            continue
        stepped()
        for each in entries:
            url = f"{folder}/{each['name']}".rstrip("/")
            place = posixpath.normpath(posixpath.join(real, each.get("target") or each["name"]))
            if each["type"] != "directory":
                yield url, each
            elif url != folder and (identity := each.get("unique", place)) not in seen:  # links may form a circle
                seen.add(identity)
                folders.append((url, place))


def listing(url: str) -> dict[str, Info]:
    """Describe each file at or below a URL."""
    found = {}
    with _causes():
        fs, path = (None, "") if url.startswith("ftp://") else filesystem(url)
        for name, info in _s3_files(url, fs, path) if hasattr(fs, "call_s3") else _walk(url):
            found[name] = info
            stepped()
    return found


def download(url: str) -> Generator[bytes, None, None]:
    """Yield a file's bytes from one request, so that two versions of it are never mixed."""
    with _causes():
        if url.startswith("ftp://"):
            from . import ftp

            yield from ftp.download(url)
            return
        fs, path = filesystem(url)
        if hasattr(fs, "call_s3"):
            bucket, _, key = path.partition("/")
            stream = answer(url, fs._call_s3, "get_object", Bucket=bucket, Key=key, **fs.req_kw)["Body"]
        else:
            # Given a size, fsspec does not first ask a web server for it, and take any failure for a missing file.
            options = {"block_size": 0, "size": 1} if url.startswith(WEB) else {}
            stream = answer(url, fs.open, path, "rb", **options)
        try:
            while chunk := answer(url, stream.read, _CHUNK):
                yield chunk
        finally:
            fs.loop.call_soon_threadsafe(stream.close) if hasattr(fs, "call_s3") else stream.close()
