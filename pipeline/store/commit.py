"""The one way to change a store. Nothing else makes a file visible, or takes one away.

A commit notes every file that it will add or drop, moves the new ones into the tree, changes the ledger in one
transaction (the commit point), deletes the dropped ones, and deletes its note. So recovery has one rule: a noted file
that the ledger does not list is deleted.

A lock can be deleted, expire or do nothing, so no deletion trusts it. A writer first lists what it means to delete, and
then makes a commit, which fails if a later writer has claimed the store. What it listed cannot be that writer's.
"""

import sqlite3
from collections.abc import Iterator, Sequence, Set
from contextlib import closing, contextmanager, suppress

from ..errors import StoreError
from ..messages import counted
from ..progress import stepped, waiting_for_turn
from ..sources.waiting import obey_interrupts
from .attempts import Attempt, current_attempt, now, summary_of
from .disk import BusyError, Disk, Notify, TakenOverError, store_faults
from .format1.migration import Format1Ledger, is_format_1, migrated
from .history import run_notes
from .ledger import Ledger, removals, runs
from .notes import COMMITS, commits_made, notes, staged, uncommitted, write_note
from .parquet.files import StoredFile
from .recovery.adoption import Adoption
from .recovery.rebuild import rebuild
from .version import FORMAT, check_format, mark, require_room


class Writer:
    def __init__(self, disk: Disk, ledger: Ledger) -> None:
        self.disk, self.ledger = disk, ledger
        self.summary = "done"
        """`status` shows this text for the run. It begins with "failed: " or "refused: " if that is its state."""

    def without(self, files: Sequence[StoredFile], products: Set[str]) -> list[StoredFile]:
        """Stage what is left of some files once these products are taken out. Nothing is committed."""
        left = []
        for file in files:
            if products.isdisjoint(file.contents):
                left.append(file)
            elif not file.contents.keys() <= products:
                from .parquet.rewrite import rewrite  # pyarrow.compute is slow to load

                left.append(rewrite(self.disk, [file], products))
        return left

    @contextmanager
    def commit(self, added: Sequence[StoredFile] = (), dropped: Sequence[StoredFile] = ()) -> Iterator[None]:
        """The body's changes to the ledger take effect together with the files'."""
        if not added and not dropped:
            with self.ledger.transaction():
                yield
                self.ledger.update_incomplete()
            return
        note = write_note(self.disk, added, dropped)
        try:
            self.disk.move([(file.staged, file.path) for file in added])
            with self.commit():
                for file in dropped:
                    self.ledger.drop_file(file.path)
                for file in added:
                    self.ledger.add_file(file)
                self.ledger.set_fact("commits", self.ledger.commits + 1)
                self.ledger.bump_generation()
                yield
        except (TakenOverError, FileNotFoundError):
            # The later writer may have dealt with the note before these arrived.
            self.disk.delete([*note.added, note.path])
            raise
        self.disk.write(COMMITS, b"%d\n" % self.ledger.commits)
        if dropped:
            self.confirm()  # where SQLite's locks do nothing either, two transactions can overlap
        self.disk.delete(note.dropped)
        self.disk.delete([note.path])

    def confirm(self) -> None:
        """Raise TakenOverError if a later writer has claimed the store."""
        with self.ledger.transaction():
            pass

    @contextmanager
    def recovering(self) -> Iterator[None]:
        """Commit, and then delete what unfinished commits have left."""
        pending, leftovers = notes(self.disk), staged(self.disk)
        with self.commit():
            yield
        for note in pending:
            self.disk.delete([path for path in note.added + note.dropped if not self.ledger.lists(path)])
            self.disk.delete([note.path])
        self.disk.delete(leftovers)
        self.disk.tidy()

    def adopt(self, behind: bool, tell: Notify | None) -> None:
        """Add to the ledger the intact files that it does not know."""
        commits = commits_made(self.disk)
        adoption = Adoption(self.disk, self.ledger, behind, uncommitted(self.disk))
        if behind or adoption.added:
            with self.commit():
                adoption.apply()
                self.ledger.set_fact("commits", max(commits, self.ledger.commits))
        if tell and adoption.added:
            tell(f"The ledger was older than the store's files: adopted {counted(len(adoption.added), 'file')}")


def rebuilt(disk: Disk) -> sqlite3.Connection:
    return rebuild(disk, uncommitted(disk), commits_made(disk))


def _current_ledger(disk: Disk) -> sqlite3.Connection:
    """Open the ledger, rebuilding or migrating it atomically. The marker comes first, to shut out earlier releases."""
    if check_format(disk) != FORMAT:
        mark(disk)
    database = disk.connect(writing=True)
    if database is None:
        new = rebuilt(disk)
    elif is_format_1(database):
        with closing(database):
            new = migrated(database)
    else:
        return database
    with closing(new):
        disk.install(new)
    database = disk.connect(writing=True)
    assert database is not None
    return database


@contextmanager
def writing(disk: Disk, command: str | None, waiting: Notify | None) -> Iterator[Writer]:
    """Lock the store, and make, migrate or mend it if need be. A `command` is listed among the store's runs.

    With no command, the holder is a reader that mends the catalog. It may set facts only, and disturbs nothing else.
    """

    def wait(text: str) -> None:
        assert waiting
        waiting(text)
        waiting_for_turn()

    obey_interrupts()
    with store_faults(disk.root):
        require_room(disk)
        with disk.lock(wait if waiting else None):
            stepped()
            database = None if command else disk.connect(writing=True, files_only=True)
            if database is None:
                with _run(disk, command or "create", waiting) as writer:
                    yield writer
                return
            with closing(database):
                if is_format_1(database) and disk.filesystem:
                    raise BusyError(f"{disk.root} is left as it is until a command writes to it")
                yield Writer(disk, Format1Ledger(database) if is_format_1(database) else Ledger(database, disk))


@contextmanager
def _run(disk: Disk, command: str, tell: Notify | None) -> Iterator[Writer]:
    disk.claim()
    commits, format_1 = commits_made(disk), check_format(disk) == 1
    with closing(_current_ledger(disk)) as database:
        writer = Writer(disk, Ledger(database, disk))
        if writer.ledger.commits < commits:
            writer.adopt(True, tell)
        attempt, noted = current_attempt(command) or Attempt(command), run_notes(disk)
        with writer.recovering():
            runs.catch_up(writer.ledger, noted.values())
            run = runs.start(writer.ledger, command, attempt.subjects)
        attempt.run = run
        disk.delete(noted)

        def finish(summary: str) -> None:
            with writer.recovering():
                runs.finish(writer.ledger, run, summary, attempt.subjects, now())
            attempt.run, attempt.failure_recorded = None, summary.startswith(("failed", "interrupted"))

        if format_1:  # it counted no commits, so only the tree can show that its ledger is an older one
            writer.adopt(False, tell)
        removals.save(disk, writer.ledger)  # for a run that was killed before it could
        try:
            yield writer
        except BaseException as error:
            with suppress(OSError, sqlite3.Error, StoreError):
                try:
                    leftovers = staged(disk)
                    writer.confirm()
                    disk.delete(leftovers)  # a full disk needs this room for the ledger's journal
                    finish(summary_of(error))
                except TakenOverError as cause:
                    error = cause if isinstance(error, Exception) else error
            raise error
        finish(writer.summary)
        removals.save(disk, writer.ledger)
