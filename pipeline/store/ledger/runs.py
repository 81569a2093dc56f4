"""The record of runs, and the failures that no later run has made good.

A run's state is the first word of its summary. So the table is as earlier releases have it, and they show it too.
"""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple, cast

from ..attempts import now
from . import Ledger, new_database

RunState = Literal["running", "completed", "refused", "failed", "interrupted", "killed"]
KILLED = "killed: its process ended without recording why"

_KEPT = 1000
_LABEL = re.compile(r"(refused|failed|interrupted|killed)(?:: |$)")

Subjects = Mapping[str, str]
"""What a run works on: its command and its sources. A failure stands for each, until a run on it goes well.

A value is "configured" for a source of the configuration, "" for one to which no failure sticks, or else "named".
"""


class PastRun(NamedTuple):
    started: str
    command: str
    summary: str
    state: RunState
    finished: str | None


class RunNote(NamedTuple):
    """Tells how a run ended that could not write to the ledger. `run` is its number, if it got that far."""

    started: str
    finished: str
    command: str
    summary: str
    subjects: Subjects
    run: int | None


class StandingFailure(NamedTuple):
    started: str
    command: str
    summary: str
    origin: str


def _labelled(summary: str | None) -> tuple[str, RunState]:
    if summary is None:
        return "", "running"
    if label := _LABEL.match(summary):
        return summary[label.end() :], cast(RunState, label[1])
    # Earlier releases had no label for a missing source or a refusal.
    if re.search(r"\d refused.*(vanished during the run|; (/|\w+://))", summary):
        return summary, "failed"
    return summary, "refused" if re.search(r"skipped, [1-9][\d,]* refused", summary) else "completed"


def last(ledger: Ledger, count: int = 5) -> list[PastRun]:
    rows = ledger.query("SELECT started, command, summary, finished FROM runs ORDER BY id DESC LIMIT ?", count)
    return [PastRun(started, command, *_labelled(summary), finished) for started, command, summary, finished in rows]


def failures(ledger: Ledger) -> dict[str, StandingFailure]:
    return {subject: StandingFailure(*row) for subject, row in json.loads(ledger.fact("failures") or "{}").items()}


def _set(ledger: Ledger, key: str, value: Mapping[str, object]) -> None:
    if (text := json.dumps(value)) != (ledger.fact(key) or "{}"):
        ledger.set_fact(key, text)


def dismiss(ledger: Ledger) -> None:
    _set(ledger, "failures", {})


def _add(ledger: Ledger, command: str, started: str) -> int:
    ledger.query("INSERT INTO runs (command, started) VALUES (?, ?)", command, started)
    run = ledger.value("SELECT max(id) FROM runs")
    ledger.query("DELETE FROM runs WHERE id <= ?", run - _KEPT)
    return run


def start(ledger: Ledger, command: str, subjects: Subjects) -> int:
    _set(ledger, "subjects", {subject: origin for subject, origin in subjects.items() if origin})  # in case of a kill
    return _add(ledger, command, now())


def finish(ledger: Ledger, run: int, summary: str, subjects: Subjects, finished: str | None) -> None:
    summary = summary.encode(errors="backslashreplace").decode()
    ledger.query("UPDATE runs SET finished = ?, summary = ? WHERE id = ?", finished, summary, run)
    standing = failures(ledger)
    for started, command in ledger.query("SELECT started, command FROM runs WHERE id = ?", run):
        # Upkeep and ingestion run unattended. The failure of any other command stands only while it is the last run.
        covered = {**subjects, command if command in ("ingest", "compact", "serve") else "last run": "named"}
        standing.pop("last run", None)
        if _labelled(summary)[1] in ("completed", "refused"):
            folders = tuple(f"{subject}/" for subject in covered)
            standing = {
                subject: each
                for subject, each in standing.items()
                if subject not in covered and not (each.origin == "named" and subject.startswith(folders))
            }
        else:
            standing |= {key: StandingFailure(started, command, summary, at) for key, at in covered.items() if at}
    _set(ledger, "failures", standing)


def catch_up(ledger: Ledger, notes: Iterable[RunNote], alive: bool = False) -> None:
    """Record the runs that were killed, and those that left a note. The last run may be `alive`."""
    for run, summary, finished in ledger.query("SELECT id, summary, finished FROM runs ORDER BY id DESC LIMIT 1"):
        ledger.query("UPDATE runs SET summary = ? WHERE summary IS NULL AND id < ?", KILLED, run)
        if summary is not None:  # an earlier release may have written it, and those keep no list of failures
            finish(ledger, run, summary, {}, finished)
        elif not alive:
            finish(ledger, run, KILLED, json.loads(ledger.fact("subjects") or "{}"), None)
    for note in notes:
        run = note.run or _add(ledger, note.command, note.started)
        finish(ledger, run, note.summary, note.subjects, note.finished)


def copied(ledger: Ledger) -> Ledger:
    """Copy the record of runs into a ledger in memory that has nothing else."""
    copy = Ledger(new_database())
    copy.database.executemany("INSERT INTO runs VALUES (?, ?, ?, ?, ?)", ledger.query("SELECT * FROM runs"))
    for key in ("failures", "subjects"):
        copy.set_fact(key, ledger.fact(key))
    return copy
