"""Shares out calls between this process and others, for work that is Python's and so gains nothing from threads.

The others are new interpreters that import only orbitlake. They get bytes and give rows, and touch no source and no
store, so that whatever becomes of one, nothing is lost.
"""

import ctypes
import gc
import io
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

import pyarrow as pa

from ..errors import OrbitlakeError, ProductError
from ..messages import option
from ..sources.waiting import StoppedError

T = TypeVar("T")

_START = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve; serve(*sys.argv[1:3])"
_PR_SET_PDEATHSIG = 1
_GRACE = 0.5
"""A signal to the whole group of processes has reached the run within these seconds."""


class Processes:
    """Up to `workers` processes, of which this is one. It works on while the others start, and if they cannot."""

    def __init__(self, workers: int) -> None:
        self.workers, self.started, self.stop = workers, 0, threading.Event()
        self._idle: SimpleQueue[_Child | None] = SimpleQueue()
        self._idle.put(None)
        self._children: list[_Child] = []
        self._lock = threading.Lock()
        # malloc keeps what a thread has freed for that thread, so calls on many threads would cost memory for each.
        self._own = ThreadPoolExecutor(1)

    def grow(self, others: int, trial: Callable[[], object]) -> None:
        """Start processes until there are so many others. Each joins in once it has made the `trial` call."""
        # The executable of a frozen or embedding program is that program, which must not run again.
        if getattr(sys, "frozen", False) or not os.path.basename(sys.executable or "").lower().startswith("python"):
            return
        with self._lock:
            while self.started < min(others, self.workers - 1):
                threading.Thread(target=self._keep_child, args=(_message(trial),), daemon=True).start()
                self.started += 1

    def _keep_child(self, trial: bytes) -> None:
        """Start a process and outlive it, since Linux kills it when this thread ends."""
        with suppress(OSError, EOFError):
            ours, theirs = socket.socketpair()
            with ours:
                with theirs, self._lock:
                    if self.stop.is_set():
                        return
                    self._children.append(child := _Child(ours, theirs.fileno()))
                ours.sendall(trial)
                if _receive(ours):
                    self._idle.put(child)
                    self._idle.put(child)  # so that its next call is already waiting
                    self.stop.wait()
                    child.end()

    def call(self, function: Callable[[], T], source: str) -> T:
        """Call the function in the next idle process. If it has a fault there, call it here, to show the fault."""
        child = self._idle.get()
        try:
            if self.stop.is_set():
                raise StoppedError
            answer = child.ask(function, source, self.stop) if child else None
            if answer is None:
                return self._own.submit(function).result()
        finally:
            self._idle.put(child)
        result, warned = answer
        for warning in warned:
            warnings.warn_explicit(*warning)
        if isinstance(result, ProductError):
            raise result
        return result

    def close(self) -> None:
        with self._lock:
            self.stop.set()
        for child in self._children:
            child.end()


class _Child:
    def __init__(self, channel: socket.socket, other_end: int) -> None:
        self._channel, self._sending, self._receiving, self._death = channel, threading.Lock(), threading.Lock(), ""
        channel.setblocking(True)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(other_end), __file__, *_import_path()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[other_end],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )

    def ask(self, function: Callable[[], object], source: str, stop: threading.Event) -> Any:
        message = _message(function)
        with self._sending:
            with suppress(OSError):  # its death shows in receiving
                self._channel.sendall(message)
            self._receiving.acquire()  # so that answers are taken in the order of the calls
        try:
            return _receive(self._channel)
        except (OSError, EOFError):
            if stop.wait(_GRACE):
                raise StoppedError from None
            code, killed = self.end(), f"it was killed. If memory ran out, lower {option('workers')}"
            how = killed if code == -signal.SIGKILL else signal.strsignal(-code) if code < 0 else f"exit status {code}"
            self._death = self._death or f"a worker process died at {source}: {how}"
            advice = "What was committed is kept, and the next run goes on from there."
            raise OrbitlakeError(f"{self._death}. {advice}") from None
        finally:
            self._receiving.release()

    def end(self) -> int:
        self._process.kill()
        return self._process.wait()


def _import_path() -> list[str]:
    """Return where this process finds modules, but for the working directory and the folder of the caller's script."""
    script = getattr(sys.modules.get("__main__"), "__file__", None) or "none"
    callers = os.path.realpath(os.curdir), os.path.dirname(os.path.realpath(script))
    return [each for each in map(str, sys.path) if os.path.realpath(each) not in callers]


def serve(descriptor: str, expected_file: str) -> None:
    """Answer calls until the run hangs up. The answer is None after a fault."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # so that even a process that is stuck ends with its parent
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    gc.set_threshold(50_000)
    channel = socket.socket(fileno=int(descriptor))
    channel.setblocking(True)
    if not os.path.samefile(__file__, expected_file):  # this interpreter finds another orbitlake
        return
    while True:
        function, result = _receive(channel), None
        with warnings.catch_warnings(record=True, action="default") as warned:
            try:
                result = function()
            except ProductError as error:
                result = error
            except Exception:
                pass
        said = [(str(each.message), each.category, each.filename, each.lineno) for each in warned]
        channel.sendall(_message(result and (result, said)))


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Send a batch in Arrow's own form, since pickle takes it apart column by column."""
        if not isinstance(value, pa.RecordBatch):
            return NotImplemented
        with pa.ipc.new_stream(sink := pa.BufferOutputStream(), value.schema) as stream:
            stream.write_batch(value)
        return _read_batch, (sink.getvalue(),)


def _read_batch(stream: pa.Buffer) -> pa.RecordBatch:
    return pa.ipc.open_stream(stream).read_next_batch()


def _message(value: object) -> bytes:
    _Pickler(message := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return message.tell().to_bytes(8) + message.getbuffer()


def _receive(channel: socket.socket) -> Any:
    return pickle.loads(_read(channel, int.from_bytes(_read(channel, 8))))


def _read(channel: socket.socket, size: int) -> bytes:
    """Read in one call if possible, since each must wait for the GIL."""
    content = b""
    while len(content) < size:
        if not (more := channel.recv(size - len(content), socket.MSG_WAITALL)):
            raise EOFError
        content += more
    return content
