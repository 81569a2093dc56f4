"""Keeping tracebacks of expected failures out of Prefect's log."""

import logging
import os
import re
from collections.abc import Callable

from orbitlake.errors import OrbitlakeError

SERVING = "_ORBITLAKE_SERVING"
"""This variable is set for the runs of `serve`, which reports its server's faults itself."""


def _explained_errors(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(record.exc_info[1], OrbitlakeError):
        record.exc_info = None
    return True


def _lost_connections(record: logging.LogRecord) -> bool:
    record.exc_info = None
    return True


def hide_server_errors(instead: Callable[[str], None]) -> None:
    """Keep from the terminal whatever Prefect logs when its server answers with an error."""

    def is_shown(record: logging.LogRecord) -> bool:
        text = f"{record.getMessage()} {record.exc_info and record.exc_info[1]}"
        if status := re.search(r"Server error '(5\d\d [\w ]+)' for url", text):
            instead(f"answers {status[1]}")
        return not status

    logging.raiseExceptions = False  # or each log that cannot be sent is printed
    for handler in [*logging.getLogger().handlers, *logging.getLogger("prefect._internal").handlers]:
        handler.addFilter(is_shown)


def hide_expected_tracebacks() -> None:
    if os.environ.get(SERVING):
        hide_server_errors(lambda _: None)
    logging.getLogger("prefect.task_runs").addFilter(_explained_errors)
    for observer in ("FlowRunCancellingObserver", "FlowRunSuspendingObserver"):
        logging.getLogger(f"prefect.{observer}").addFilter(_lost_connections)
    logging.getLogger("EventsWorker").setLevel(logging.ERROR)  # it warns whenever a run ends with events to send
