"""How a flow run reports: its log, its artifact and its final state."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from prefect import State, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from orbitlake.errors import OrbitlakeError
from orbitlake.ingestion.report import Finding, Report
from orbitlake.ingestion.run import Observer

from .summary import as_markdown, one_line

REFUSED = "Refused"
"""The name of the failed state of a run that refused a product. Automations depend on it."""
ARTIFACT = "orbitlake-ingest"


class RunLog(Observer):
    """Writes what a person should know to the flow run's log."""

    _fetching = ("", 0.0)

    def fetching(self, label: str, percent: float | None) -> None:
        if label and (now := (label, (percent or 0) // 10)) != self._fetching:
            self._fetching = now
            get_run_logger().info(one_line(label) + (f": {percent:.0f}%" if percent else ""))

    def notice(self, text: str) -> None:
        get_run_logger().warning(one_line(text))

    def committed(self, files: int, size: int, findings: list[Finding]) -> None:
        for finding in findings:
            for text in filter(None, [finding.reason * (finding.outcome != "skipped"), *finding.warnings]):
                self.notice(f"{finding.outcome} {finding.source}: {text}")


@dataclass
class Terminal:
    """The command that started a flow run. It shows the progress, and is handed the outcome to print."""

    observer: Observer
    outcome: "FlowOutcome | None" = None


TERMINAL: ContextVar[Terminal | None] = ContextVar("terminal", default=None)
"""Only display comes from here. What a run does follows from its parameters."""


class FlowOutcome:
    """Collects a flow run's report and error, and turns them into its final state."""

    def __init__(self) -> None:
        self._terminal = TERMINAL.get()
        self.observer = self._terminal.observer if self._terminal else RunLog()
        self.report: Report | None = None
        self.error: OrbitlakeError | None = None

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Keep an expected error for the state's message. Prefect would log it with a traceback."""
        try:
            yield
        except OrbitlakeError as error:
            self.error = error

    def ingestion_state(self) -> State[None]:
        """Log the report's notes, leave the artifact, and return the final state."""
        if (report := self.report) is None:
            return self.state("")
        for note in report.notes:
            get_run_logger().warning(one_line(note))
        create_markdown_artifact(as_markdown(report, self.error), ARTIFACT, str(report), _sync=True)  # type: ignore[call-arg]
        message = str(report) + "".join(f". First refused: {one_line(each.source)}" for each in report.refusals[:1])
        message += "".join(f". Could not fetch {one_line(error)}" for error in report.fetch_errors[:1])
        return self.state(message, None if report.ok else REFUSED if report.refused else "Failed")

    def state(self, message: str, failure: str | None = None) -> State[None]:
        """Return the final state, and tell the command, or whoever watches `serve` or a worker."""
        if self.error:
            failure, message = "Failed", one_line(self.error) + (f" ({message})" if message else "")
        state: State[None] = Failed(name=failure, message=message) if failure else Completed(message=message)
        if self._terminal:
            self._terminal.outcome = self
        else:
            print(f"{flow_run.flow_name} {flow_run.name}: {state.name}: {message}", file=sys.stderr, flush=True)
        return state
