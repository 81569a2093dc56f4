"""DuckDB's complaint about a wrong name, with the nearest right one. DuckDB knows only the views made so far."""

import difflib
import re
from collections.abc import Callable, Iterable

from ...messages import command
from ..files.snapshot import Snapshot
from ..sql.plans import Node, nodes
from ..views.columns import walk
from ..views.common import tables_of
from ..views.contracts import contracts
from ..views.definitions import public_keys
from ..views.generated import NEWEST
from ..views.outline import documented_fields
from ..views.scripts import public_macros, words

_TABLE = re.compile(r'Table with name "?(.*?)"? does not exist')
_RECURSION = re.compile(r'attempting to recursively bind view "(.*?)"')
_MACRO = re.compile(r'Function with name "?(.*?)"? does not exist')
_MEMBER = re.compile(r'Could not find key "(.*?)" in struct')
_STRUCT = re.compile(r'Referenced table "(.*?)" not found')
_COLUMN = re.compile(r'[Cc]olumn (?:named )?"(.*?)"(?: not found| does not exist| in \w+ list|$)', re.M)
_QUOTE = re.compile(r"\n\nLINE (\d+): (.*)\n( *\^+)")
_GUESS = re.compile(r"\n+(Did you mean|Candidate \w+:)[^\n]*")


def _closest(word: str, names: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the nearest name. A member is matched without its struct, which people often leave out."""
    by_last: dict[str, str] = {}
    for name in sorted(names, key=lambda name: name.count(".")):
        by_last.setdefault(name.rpartition(".")[2], name)
    close = difflib.get_close_matches(word.lower(), by_last, 1, cutoff)
    close = close or sorted((last for last in by_last if len(word) > 2 and word.lower() in last), key=len)
    return by_last[close[0]] if close else None


def _columns(snapshot: Snapshot, name: str) -> list[str]:
    return [column.name for column in walk(documented_fields(snapshot, snapshot.key_of(name)))]


def _hint(message: str, query: str, snapshot: Snapshot) -> str | None:
    tables = list(map(snapshot.name_of, public_keys(snapshot)))
    if (found := _RECURSION.search(message)) and found[1] in tables:
        return f"Your view has taken that name. Within it, call the built-in one builtin.{found[1]}."
    if "connection has an open result" in message:
        return "`.arrow()` gives a stream: read it to its end first, or use `.to_arrow_table()`."
    if found := _TABLE.search(message):
        close = _closest(found[1].removeprefix(NEWEST), snapshot.tables if NEWEST in found[1] else tables)
        return f"Did you mean {close}?" if close else f"{command('describe')} lists the tables."
    if found := _MACRO.search(message):
        close = _closest(found[1], public_macros(), 0.8)
        return close and f"Did you mean {close}?"
    named = words(query)
    columns = [name for table in tables if table in named for name in _columns(snapshot, table)]
    if found := _MEMBER.search(message):
        columns = sorted((name for name in columns if "." in name), key=lambda n: n.split(".")[0] not in named)
    elif found := _STRUCT.search(message):
        columns = [name.rpartition(".")[0] for name in columns if "." in name]
    elif not (found := _COLUMN.search(message)):
        return None
    close = _closest(found[1], columns)
    if close and close != found[1].lower():
        return f"Did you mean {close}?"
    owners = [table for table in tables if table not in named and found[1].lower() in _columns(snapshot, table)]
    return f"It is a column of {', '.join(owners)}." if owners and not close else None


def _quoting(message: str, query: str) -> str:
    """Correct the line number in DuckDB's message, since our definitions may come before the user's lines."""

    def own(found: re.Match[str]) -> str:
        excerpt = found[2].removeprefix("...").removesuffix("...").strip()
        number = next((number for number, line in enumerate(query.split("\n"), 1) if excerpt in line), None)
        if number is None or int(found[1]) <= number:
            return found[0] if number else ""
        return f"\n\nLINE {number}: {found[2]}\n{found[3][len(found[1]) - len(str(number)) :]}"

    return _QUOTE.sub(own, message)


def unknown_missions(tree: Node | None, stored: Callable[[], list[str]]) -> str | None:
    """List the store's missions in a sentence, if a query compares `mission` with some other text."""
    asked = []
    for node in nodes(tree):
        if node.get("type") in ("COMPARE_EQUAL", "COMPARE_IN"):
            sides = node.get("children") or [node["left"], node["right"]]
            if any(side.get("column_names", [""])[-1].lower() == "mission" for side in sides):
                asked += [side["literal"]["text"] for side in sides if side.get("literal", {}).get("kind") == "STRING"]
    missions = stored() if asked else []
    unknown = [name for name in asked if name not in missions]
    return f"This store has no mission {unknown[0]!r}. It has {', '.join(missions)}." if unknown and missions else None


def empty_tables(query: str, snapshot: Snapshot, taken: set[str]) -> str | None:
    """Say which tables have rows, if a query names an empty one. `taken` are the session's own names."""

    def is_empty(key: str) -> bool:
        sources = {key} if key in snapshot.tables else tables_of(snapshot, key)
        return bool(sources) and sources.isdisjoint(snapshot.versions)

    names = re.findall(r"\bbuiltin\.\w+|\w+", re.sub(r"'[^']*'|--.*", " ", query.lower().replace('"', "")))
    named = {snapshot.key_of(name) for name in names if name not in taken}
    key = next((key for key in (*contracts(), *snapshot.tables) if key in named and is_empty(key)), None)
    if key is None:
        return None
    empty = snapshot.name_of(key)
    if not snapshot.versions:
        return f"{empty} has no rows, and nor has any other table of this store. {command('ingest')} adds products."
    stored = list(map(snapshot.name_of, snapshot.versions))
    filled = [table for table in stored if table != "products" and not snapshot.rules.is_auxiliary(table)]
    family = empty.partition("_")[0]
    alike = [table for table in filled if table.rpartition(".")[2].startswith(empty)] or [
        t for t in filled if t.startswith(family)
    ]
    listed = ", ".join(alike or filled or stored)
    return f"{empty} has no rows in this store. There are rows in {listed}; {command('describe')} counts them."


def explained(message: str, query: str, snapshot: Snapshot) -> str:
    message = _quoting(message, query)
    hint = _hint(message, query, snapshot)
    if hint is None:
        return message
    first, _, rest = _GUESS.sub("", message).partition("\n")
    first = first.replace(NEWEST, "")
    return f"{first}\n{hint}\n{rest}".rstrip()
