"""Parses a family's SELECT for a common view, and refuses all that a reader could not safely run.

A mapping may come from a store, so it must read nothing but its family's tables. And each of its rows must follow
from one row of a table, with that row's mission, date and time, or skipping files would change its answer. A join may
add that row's parent, or a summary of its record's children, since the engine reads those whole.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import cache, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from ...errors import LayoutError
from ..sql.plans import CHANGING, Edit, Node, called, edited, nodes, span_of
from ..sql.statements import split
from ..sql.text import identifier, literal

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

MACROS = ("at_sea_level", "corrections_of", "direction_of", "great_circle", "header_value", "passes_between")
_UNCHANGED = ("mission", "date", "time")
_CLAUSES = {
    "modifiers": "DISTINCT, ORDER BY or LIMIT",
    "group_expressions": "GROUP BY",
    "group_sets": "GROUP BY",
    "having": "HAVING",
    "qualify": "QUALIFY",
    "sample": "SAMPLE",
    "column_name_alias": "list of new column names",
    "aliases": "list of new column names",
    "rename_list": "RENAME",
    "columns": "COLUMNS",
    "at_clause": "AT",
}
_KINDS = {"WINDOW": "window function", "SUBQUERY": "subquery in an expression", "PARAMETER": "parameter"}
_USING = re.compile(rb'(?:\s*(?:AS\s+)?(?:\w+|"[^"]*"))??\s*USING\s*\(([^)]*)\)', re.I)
_AGGREGATES = {"avg", "bool_and", "bool_or", "count", "count_if", "count_star", "max", "median", "min", "sum"}
"""These do not depend on the order of the rows."""
_PURE_FUNCTIONS = r"""
SELECT lower(function_name) FROM duckdb_functions() WHERE function_type IN ('scalar', 'macro') GROUP BY ALL
HAVING NOT bool_or(stability IS NOT DISTINCT FROM 'VOLATILE' OR contains(function_name, 'serialize')
    OR regexp_matches(coalesce(macro_definition, ''), '(?i)\bselect\b|current_|serialize'))"""


class Join(NamedTuple):
    span: tuple[int, int]
    table: str
    alias: str
    keys: list[str]
    left: str
    qualified: set[str]
    bare: set[str]
    """The SELECT has these names without a table's before them, so they may be the joined table's."""
    key_lists: tuple[int, ...] = ()
    """A summary lists its keys at these offsets, and its `span` is only that of its table's name."""


class Origin(NamedTuple):
    """A column is made by an expression, which may be just a table's column, or a cast of it."""

    expression: Node
    table: str = ""
    column: str = ""


@cache
def _database() -> "DuckDBPyConnection":
    import duckdb

    return duckdb.connect(config={"enable_external_access": False, "autoload_known_extensions": False, "threads": 1})


@cache
def _pure_functions() -> set[str]:
    with closing(_database().cursor()) as connection:
        return {name for (name,) in connection.execute(_PURE_FUNCTIONS).fetchall()} - CHANGING | {"unnest", *MACROS}


def _alias(table: Node) -> str:
    return (table.get("alias") or table.get("table_name", "")).lower()


def _path(item: Node) -> list[str]:
    return [part.lower() for part in item.get("column_names", ())]


def _name(item: Node) -> str:
    return item.get("alias", "").lower() or "".join(_path(item)[-1:])


def _left(source: Node) -> Node:
    return _left(source["left"]) if source["type"] == "JOIN" else source


def _makers(select: Node, name: str) -> Iterator[tuple[Node, str | None]]:
    """Yield each item that gives a column, and the column of the FROM clause that it is, if it is just that."""
    own = _alias(_left(select["from_table"]))
    for item in select["select_list"]:
        if item["class"] != "STAR":
            if _name(item) == name:
                yield item, _path(item)[-1] if _path(item) and _path(item)[:-1] in ([], [own]) else None
        elif replaced := [each["value"] for each in item.get("replace_list", ()) if each["key"].lower() == name]:
            yield replaced[0], None
        elif item.get("relation_name", own).lower() == own:
            excluded = [*item.get("exclude_list", ()), *(e["column"] for e in item.get("qualified_exclude_list", ()))]
            if name not in map(str.lower, excluded):
                yield item, name


class Mapping:
    def __init__(self, path: str, text: str, tables: tuple[str, ...], built_in: bool) -> None:
        self._path, self._text, self._tables = path, text, tables
        self.reads: list[Node] = []
        self.joins: list[Join] = []
        self.macros: set[str] = set()
        self._edits: set[Edit] = set()
        self._queries: dict[int, Node] = {}
        """This has the query that each subquery or name of a WITH stands for, by the id of its node."""
        self._seen: set[int] = set()
        self._grouped: set[int] = set()
        """These nodes may group or aggregate."""
        try:
            self.query = self._parse()
            self._check_query(self.query, {})
            for node in nodes(self.query):
                self._check_node(node, built_in)
        except (LookupError, RecursionError):
            raise self.error("this SELECT is more than a mapping may be") from None

    def error(self, message: str, at: Node | list[Node] | None = None, line: int = 0) -> LayoutError:
        """Make an error for some nodes, for a line, or else for the first line after any comments."""
        encoded = self._text.encode()
        starts = [start for node in nodes(at) if 0 <= (start := span_of(node)[0]) <= len(encoded)]
        start = min(starts, default=len(re.findall(rb"(?:\s|--.*)*", encoded)[0]))
        line = line or encoded.count(b"\n", 0, start) + 1
        return LayoutError(f"{self._path}, line {line}: {message}")

    def _parse(self) -> Node:
        if "\0" in self._text:
            raise self.error("save the file as UTF-8")
        with closing(_database().cursor()) as connection:
            call = f"json_serialize_sql({literal(self._text)}, skip_null := true, skip_empty := true)"
            tree = json.loads(connection.execute(f"SELECT {call}").fetchall()[0][0])
        if "position" in tree:
            raise self.error(tree["error_message"], {"query_location": int(tree["position"])})
        if len(tree.get("statements", ())) != 1:
            raise self.error("a mapping is one SELECT")
        if ended := split(self._text)[0]:
            self._text = self._text[: self._text.index(ended[0]) + len(ended[0])]
        return tree["statements"][0]["node"]

    def _check_node(self, node: Node, built_in: bool) -> None:
        is_grouped = id(node) in self._grouped
        refused = [said for key, said in _CLAUSES.items() if node.get(key) and not (is_grouped and said == "GROUP BY")]
        refused += ["GROUP BY"] * (node.get("aggregate_handling", "STANDARD_HANDLING") != "STANDARD_HANDLING")
        if refused := refused + [said for kind, said in _KINDS.items() if node.get("class") == kind]:
            at = [each for key in _CLAUSES for each in nodes(node.get(key))] or node
            raise self.error(f"a mapping has no {refused[0]}, since each of its rows comes from one row", at)
        if "from_table" in node and id(node) not in self._seen:
            raise self.error("a mapping can have no query here", node)
        name, is_call = called(node), node.get("class") == "FUNCTION"
        if is_call and name in MACROS and self._text.encode().lower().startswith(name.encode(), span_of(node)[0]):
            self.macros.add(f"_{name}")
            self._edits.add(Edit(span_of(node)[0], span_of(node)[0], "_"))
        is_clock = name in CHANGING and name.startswith(("current_", "local"))
        if is_clock or (is_call and not (built_in or is_grouped) and name not in _pure_functions()):
            raise self.error(
                f"{name} is not a function of one row's values, which is all that a mapping may call", node
            )

    def _check_query(self, query: Node, named: dict[str, Node]) -> None:
        for each in query.get("cte_map", {}).get("map", ()):
            if each["key"].startswith("_"):
                raise self.error(f"the name {each['key']} must not start with _", each)
            self._check_query(each["value"]["query_node"], named)
            named = named | {each["key"].lower(): each["value"]["query_node"]}
        if query["type"] == "SELECT_NODE":
            self._seen.add(id(query))
            self._check_source(query["from_table"], query, named)
            self._check_unchanged(query)
        elif query.get("setop_type") == "UNION_BY_NAME" and query["setop_all"]:
            for child in query["children"]:
                self._check_query(child, named)
        else:
            raise self.error("a mapping may combine queries only with UNION ALL BY NAME", query.get("children", [])[1:])

    def _check_unchanged(self, select: Node) -> None:
        for name in _UNCHANGED:
            makers = list(_makers(select, name))
            if [column for _, column in makers] != [name]:
                at = [item for item, column in makers if column != name] or select["select_list"]
                raise self.error(f"every SELECT must pass on the table's `{name}` once, unchanged", at)
        # Two columns of the engine's travel beside `mission`, unless a * takes them along.
        if not list(_makers(select, "_table")):
            start = span_of(next(_makers(select, "mission"))[0])[0]
            self._edits.add(Edit(start, start, "_table, _outranked, "))

    def _table(self, source: Node, allowed: tuple[str, ...]) -> str:
        name = source.get("table_name", "").lower()
        if source["type"] != "BASE_TABLE" or name not in allowed or len(source["qualified_name"]["path"]) > 1:
            raise self.error(f"a mapping reads no file or function here, but only {', '.join(allowed)}", source)
        return name

    def _check_source(self, source: Node, select: Node, named: dict[str, Node]) -> None:
        name = source.get("table_name", "").lower()
        if source["type"] == "JOIN":
            self._check_join(source, select, named)
        elif source["type"] == "SUBQUERY":
            self._queries[id(source)] = source["subquery"]["node"]
            self._check_query(source["subquery"]["node"], named)
        elif name in named and len(source["qualified_name"]["path"]) == 1:
            self._queries[id(source)] = named[name]
        else:
            self._table(source, self._tables)
            self.reads.append(source)

    def _check_join(self, join: Node, select: Node, named: dict[str, Node]) -> None:
        self._check_source(join["left"], select, named)
        right, left, keys = join["right"], _left(join), [key.lower() for key in join.get("using_columns", ())]
        summary = right.get("subquery", {}).get("node", {})
        source = summary.get("from_table", right)
        table = self._table(source, self._tables if summary else (*self._tables, "products"))
        using = _USING.match(self._text.encode(), span_of(right)[1])
        if not using or (join["join_type"], join["ref_type"]) != ("LEFT", "REGULAR") or id(left) in self._queries:
            raise self.error(f"after a table's name, join as in LEFT JOIN {table} USING (product, ...)", right)
        qualified, bare, aliases = set[str](), set[str](), set[str]()
        for item in (*select["select_list"], select.get("where_clause", {})):
            for path in filter(None, map(_path, nodes(item))):
                qualified.update(path[1:2] if path[0] == _alias(right) else ())
                bare.update({path[0]} - aliases)
            aliases.add(item.get("alias", "").lower())
        span = span_of(source) if summary else (span_of(right)[0], using.end())
        lists = (*self._check_summary(summary, keys), using.start(1)) if summary else ()
        self.joins.append(
            Join(span, table, _alias(source), keys, _alias({**left, "alias": ""}), qualified, bare, lists)
        )

    def _check_summary(self, select: Node, keys: list[str]) -> tuple[int, int]:
        """Require one row for each value of the keys. Return where the SELECT and the GROUP BY list them."""
        lists = select["select_list"][: len(keys)], select.get("group_expressions", [])
        if (
            any([(*_path(item), _name(item)) for item in items] != [(key, key) for key in keys] for items in lists)
            or select.get("group_sets") != [list(range(len(keys)))]
            or select.get("cte_map", {}).get("map")
            or not {"product", "record"} <= set(keys)
        ):
            form = "(SELECT product, record, min(...) AS ... FROM ... GROUP BY product, record) USING (product, record)"
            raise self.error(f"a joined subquery starts with the join's keys and is grouped by them: {form}", select)
        if "date" not in keys and (dated := [node for node in nodes(select) if "date" in _path(node)]):
            raise self.error("a joined subquery has no `date`; use time::DATE", dated)
        self._seen.add(id(select))
        self._grouped |= {id(select), *(id(node) for node in nodes(select) if called(node) in _AGGREGATES)}
        return span_of(lists[0][0])[0], span_of(lists[1][0])[0]

    def origins(self, name: str, has: Callable[[str, str], bool], query: Node | None = None) -> Iterator[Origin]:
        """Yield what makes a column, in each branch where it is not NULL. `has` tells if a table has a column."""
        query = query or self.query
        for child in query.get("children", ()):
            yield from self.origins(name, has, child)
        for item, column in _makers(query, name) if "select_list" in query else ():
            source, found, inner = _left(query["from_table"]), [], item
            while inner["class"] == "CAST":
                inner = inner["child"]
                column = _path(inner)[0] if len(_path(inner)) == 1 else None
            if column and id(source) in self._queries:
                found = list(self.origins(column, has, self._queries[id(source)]))
            elif column and has(table := source["table_name"].lower(), column):
                found = [Origin(item, table, column)]
            is_nothing = item["class"] == "STAR" or inner.get("literal", {}).get("kind") == "NULL_LITERAL"
            yield from found or ([] if is_nothing else [Origin(item)])

    def sql(self, rows: Callable[[str], str], joined: Callable[[Join], list[Edit]]) -> str:
        """Return the SELECT with the `rows` of each table that it reads, and the text of each join."""
        edits = [*self._edits, *(edit for join in self.joins for edit in joined(join))]
        for read in self.reads:
            edits.append(Edit(*span_of(read), f"({rows(read['table_name'].lower())}) AS {identifier(_alias(read))}"))
        return edited(self._text, edits)


parsed_mapping = lru_cache(256)(Mapping)
