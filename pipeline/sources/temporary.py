"""Keeps files in the temporary folder, whose faults are neither a product's nor the store's."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..errors import OrbitlakeError
from .data import Data


@contextmanager
def temporary_faults() -> Iterator[None]:
    """Raise an error that names the folder. It is no OSError, so nobody takes it for a fault of another file."""
    try:
        yield
    except OSError as error:
        folder = tempfile.tempdir or os.environ.get("TMPDIR", "/tmp")
        advice = "Make room there, or set TMPDIR to a writable folder with more room, and run the command again."
        raise OrbitlakeError(f"cannot use the temporary folder {folder}: {error.strerror or error}. {advice}") from None


class TemporaryCopy:
    """A nameless file for a download, or for a large member of an archive."""

    def __init__(self) -> None:
        with temporary_faults():
            self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def write(self, *chunks: bytes) -> None:
        with temporary_faults():
            self._file.writelines(chunks)
            self._file.flush()

    def data(self) -> Data:
        return Data(self._file)

    def close(self) -> None:
        with suppress(OSError):  # after a failed write, closing tries it again
            self._file.close()
