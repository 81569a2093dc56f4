"""Opens one source file, local or remote."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from ..progress import stepped
from .data import PIECE, Data
from .remote import download
from .scan import is_url, signature
from .temporary import TemporaryCopy
from .waiting import check_stop

HEAD = 4096 + 8
"""Recognition looks at this many bytes, or fewer if the file is shorter. HDF5 may begin behind a user block."""
_HDF5_NAMES = (".nc", ".nc4", ".h5", ".he5", ".hdf5")
"""Files with these names are opened whatever their head, since a user block may be longer."""


class Opened(NamedTuple):
    data: Data
    signature: str
    """It is empty for a remote file. Its listing has an earlier one, so a change since then is seen next time."""
    unchanged: Callable[[], bool]
    """Whether the file is still as it was when it was opened."""


@contextmanager
def open_source(path: str, wanted: Callable[[bytes], bool]) -> Iterator[Opened]:
    """Open a file. If its head is not `wanted`, no more than the head is read."""
    if path.lower().endswith(_HDF5_NAMES):
        wanted = bool
    with _open_remote(path, wanted) if is_url(path) else _open_local(path, wanted) as opened:
        yield opened


@contextmanager
def _open_local(path: str, wanted: Callable[[bytes], bool]) -> Iterator[Opened]:
    with open(path, "rb", buffering=0) as file:
        state = os.fstat(file.fileno())
        head = os.pread(file.fileno(), HEAD, 0)
        data = Data(head) if not wanted(head) else Data(file.read()) if state.st_size <= PIECE else Data(file)
        before = signature(state)
        yield Opened(data, before, lambda: signature(os.fstat(file.fileno())) == before)


@contextmanager
def _open_remote(url: str, wanted: Callable[[bytes], bool]) -> Iterator[Opened]:
    with closing(TemporaryCopy()) as copy:
        with closing(download(url)) as chunks:
            head = b""
            while len(head) < HEAD and (more := next(chunks, b"")):
                head += more
            copy.write(head)
            for chunk in chunks if wanted(head[:HEAD]) else ():
                copy.write(chunk)
                stepped()
                check_stop()
        stepped()
        yield Opened(copy.data(), "", lambda: True)
