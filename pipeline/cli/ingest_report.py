"""What `ingest` prints: the notable files as they are committed, and a closing summary."""

from collections import Counter
from typing import Self

from ..containers.netcdf.identity import NEAR_MATCH
from ..ingestion.report import Finding, Report
from ..ingestion.run import Observer
from ..messages import counted
from ..progress import Progress
from ..text import entry, plain, size_text, tell


class RunPrinter(Observer):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._planned_bytes = self._committed_bytes = 0
        self._skipped: Counter[str] = Counter()
        self._vanished: Counter[str] = Counter()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        for folder, count in self._vanished.items():
            tell(entry("vanished", f"{counted(count, 'file')} in {folder}"))
        for reason, count in self._skipped.items():
            if not reason.startswith(NEAR_MATCH):  # the summary names those
                tell(entry("skipped", f"{counted(count, 'file')}: {reason}"))
        if kind is KeyboardInterrupt:
            tell("Interrupted. What was committed is kept, and the next run goes on from there.")

    def notice(self, text: str) -> None:
        tell(plain(text))

    def fetching(self, label: str, percent: float | None) -> None:
        if label and label != self._progress.label:
            tell(label)
        self._progress.label, self._progress.percent = label, percent

    def planned(self, files: int, size: int) -> None:
        if files:
            tell(f"Reading {counted(files, 'file')}, {size_text(size)}")
            self._planned_bytes = size
            self._progress.label, self._progress.percent = "Ingesting", 0

    def committed(self, files: int, size: int, findings: list[Finding]) -> None:
        for finding in findings:
            if finding.outcome == "skipped":
                self._skipped[finding.reason] += 1
            elif finding.outcome == "vanished":
                self._vanished[finding.source.rpartition("/")[0]] += 1
            elif finding.outcome in ("refused", "replaced", "waiting", "older", "stale"):
                tell(entry(finding.outcome, finding.source, f"{finding.product} {finding.reason}".strip()))
            if finding.warnings:
                tell(entry("warning", finding.source, *finding.warnings))
        if size:
            self._committed_bytes += size
            self._progress.percent = 100 * self._committed_bytes / self._planned_bytes


def summary(report: Report) -> str:
    lines = [str(report)]
    if report.ingested:
        lines.append(f"{counted(report.rows, 'row')} from {size_text(report.size)} in {report.seconds:.1f} s")
    lines += map(plain, report.notes)
    if report.still_refused:
        lines.append("`orbitlake status` lists the refused files.")
    return "\n".join(lines)
