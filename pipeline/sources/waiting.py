"""Waits for a server's answer, but not in silence, not for ever, and not for long once the run is ending."""

import inspect
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from ..text import plain, tell

TELL_AFTER, LIMIT, LAST_LIMIT = 10.0, 60.0, 2.0
"""Seconds until a line is printed, until a request is given up, and until it is given up in a run that is ending."""
MOST_FAILURES = 3
"""A run gives a server up once so many downloads in a row have stalled or broken off."""

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)
_last_line = 0.0
_signalled = -float("inf")


class StoppedError(Exception):
    """The run no longer wants this work."""


class NoAnswerError(TimeoutError):
    """A request was given up."""


@contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    """Let an event end this thread's transfers. Signals reach the main thread only."""
    token = _stop.set(event)
    try:
        yield
    finally:
        _stop.reset(token)


def watch_signals() -> None:
    """Let a signal end the requests of all threads. No handler runs while DuckDB holds the main one."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)

    def watch() -> None:
        global _signalled
        while number := os.read(reader, 1):
            if number[0] in (signal.SIGINT, signal.SIGTERM):
                _signalled = time.monotonic()

    threading.Thread(target=watch, daemon=True).start()


def obey_interrupts() -> None:
    """Let Ctrl-C end a wait for a thread or a lock. That is Python's default, which importing polars turns off."""
    signal.siginterrupt(signal.SIGINT, True)


def check_stop() -> None:
    if (event := _stop.get()) and event.is_set():
        raise StoppedError


def _is_ending() -> bool:
    """Tell whether this thread is clearing up after a signal, or after a request that was given up."""
    error = sys.exception()
    while isinstance(error, Exception | GeneratorExit) and not isinstance(error, NoAnswerError | StoppedError):
        error = error.__context__
    return error is not None


def _started(call: Callable[..., Any], *arguments: Any, **options: Any) -> "futures.Future[Any]":
    """Start a coroutine on fsspec's loop, or else a function on a thread that does not hold up the exit."""
    if inspect.iscoroutinefunction(call):
        import asyncio

        from fsspec.asyn import get_loop

        return asyncio.run_coroutine_threadsafe(call(*arguments, **options), get_loop())
    future: futures.Future[Any] = futures.Future()

    def run() -> None:
        try:
            future.set_result(call(*arguments, **options))
        except BaseException as error:
            future.set_exception(error)

    future.set_running_or_notify_cancel()
    threading.Thread(target=run, daemon=True).start()
    return future


def answer(url: str, call: Callable[..., Any], *arguments: Any, extra: float = 0.0, **options: Any) -> Any:
    """Make a request, and return its result. It may take `extra` seconds more than the limit."""
    global _last_line
    limit, start = LAST_LIMIT if _is_ending() else LIMIT + extra, time.monotonic()
    future = _started(call, *arguments, **options)
    try:
        while not futures.wait([future], 0.1).done:
            now = time.monotonic()
            if now - start > LAST_LIMIT:
                check_stop()
                if start - TELL_AFTER < _signalled < now - LAST_LIMIT:
                    raise NoAnswerError("interrupted while the server did not answer")
            if now - start > limit:
                raise NoAnswerError(f"the server has not answered for {limit:.0f} s")
            if now - max(start, _last_line) > TELL_AFTER:
                _last_line = now
                tell(f"Still waiting for the server of {plain(url)} after {now - start:.0f} s")
        return future.result()
    finally:
        future.cancel()
