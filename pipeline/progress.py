"""Showing on standard error that long work goes on: a bar on a terminal, and elsewhere a line now and then."""

import math
import sys
import threading
import time
from collections.abc import Callable
from typing import Self

_last_step = time.monotonic()


def stepped() -> None:
    """Note that this process's work has moved on: a folder was listed, bytes arrived, or a batch was committed."""
    global _last_step
    _last_step = time.monotonic()


def waiting_for_turn() -> None:
    """Note that this process waits for another. That is no stall, however long it lasts before the next step."""
    global _last_step
    _last_step = math.inf


def seconds_stalled() -> float:
    return time.monotonic() - _last_step


class Progress:
    """Watches the work in its `with` block, which may change `label` and `percent` as it goes.

    Nothing is shown while the label is empty. `poll` is asked for the percentage while `percent` is None. The bar
    appears after `bar_after` seconds. A log or a notebook gets a line every `line_every` seconds, unless that is None.
    """

    def __init__(
        self,
        label: str = "",
        *,
        poll: Callable[[], float | None] = lambda: None,
        bar_after: float = 0.0,
        line_every: float | None = None,
    ) -> None:
        self.label = label
        self.percent: float | None = None
        self._poll, self._bar_after, self._line_every = poll, bar_after, line_every
        self._done = threading.Event()

    def __enter__(self) -> Self:
        self._watcher = threading.Thread(
            target=self._draw_bar if sys.stderr.isatty() else self._print_lines, daemon=True
        )
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._watcher.join()

    def _percent(self) -> float | None:
        return self._poll() if self.percent is None else self.percent

    def _print_lines(self) -> None:
        started = time.monotonic()
        while not self._done.wait(self._line_every):
            if self.label:
                share = "" if (percent := self._percent()) is None else f"{percent:.0f}% after "
                # One write, so that the line is not mixed with one that the work prints.
                print(f"{self.label}: {share}{time.monotonic() - started:.0f} s\n", end="", file=sys.stderr, flush=True)

    def _draw_bar(self) -> None:
        self._done.wait(self._bar_after)
        while not (self.label or self._done.wait(0.1)):
            pass
        if self._done.is_set():
            return
        from rich import console, progress

        parts = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn())
        options = {"console": console.Console(stderr=True), "transient": True, "redirect_stdout": False}
        with progress.Progress("{task.description}", *parts, **options) as bar:  # type: ignore[arg-type]
            # A task with no total pulses, and a task's total cannot be taken away again.
            pulsing, measured = (bar.add_task("", total=total, visible=False) for total in (None, 100))
            while not self._done.wait(0.1):
                percent = self._percent()
                bar.update(pulsing, description=self.label, visible=percent is None)
                bar.update(measured, description=self.label, visible=percent is not None, completed=percent)
