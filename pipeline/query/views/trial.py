"""Tries a family's mappings on empty tables before a run saves them, and holds their columns against the contracts."""

import json
import re
from collections.abc import Iterator
from contextlib import closing
from fnmatch import fnmatchcase

import pyarrow as pa

from ...decoding.presentation import presented
from ...errors import LayoutError
from ...layout.contributions import Contribution, contribution_of
from ...layout.family import Family
from ...layout.formats import Formats
from ...layout.names import BUILT_IN_PREFIX, USER_PREFIX
from ...messages import nearest
from ..sql.plans import Edit, Node, nodes
from .common import join_edits, mapping_of
from .contracts import common_views, contracts
from .mappings import Join, Mapping
from .scripts import definition
from .tables import no_rows, view_schema

_NUMBERS = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DOUBLE|FLOAT|DECIMAL\(.*\)")
_OTHER_SCALES = re.compile(r"(mm|cm|dm|km|(milli|centi|deci|kilo)met\w+|knots?|kt|rad|radians?)\b.*", re.I)


def check_contributions(formats: Formats, built_in: bool = False) -> list[str]:
    """Raise LayoutError for the first fault in the user's families. Return what is only doubtful."""
    return [
        notice for family in formats.families() if family.built_in == built_in for notice in _check(family, formats)
    ]


def _check(family: Family, formats: Formats) -> Iterator[str]:
    contribution = contribution_of(family)
    for view in contribution.ranks:
        if not contribution.stems_of(view):
            raise family.document.error(f"ranks in {view} need the file views/{view}.sql", f"ranks.{view}", view)
        types = [kind for each in family.entry.product for kind in (family.entry.defaults | each)["types"]]
        patterns = [pattern.partition(" ")[0] for listed in contribution.ranks[view].values() for pattern in listed]
        if not any(fnmatchcase(kind, pattern) for kind in types for pattern in patterns):
            said = f"the ranks in {view} match none of the family's product types: {', '.join(types)}"
            raise family.document.error(said, f"ranks.{view}", view)
    readers: dict[tuple[str, str], str] = {}
    prefix = BUILT_IN_PREFIX if family.built_in else USER_PREFIX
    for stem in contribution.mappings:
        if (view := stem.partition(".")[0]) not in common_views():
            listed = nearest(view, common_views()) or f"; the views are {', '.join(common_views())}"
            raise LayoutError(
                f"{contribution.path_of(stem)}: no view has this name, nor does a file include it{listed}"
            )
        mapping = mapping_of(contribution, stem)
        for read in mapping.reads:
            if (other := readers.setdefault((view, read["table_name"].lower()), stem)) != stem:
                raise mapping.error(f"{other}.sql reads this table too, so its rows would count twice", read)
        if (
            view in contribution.ranks
            and not family.built_in
            and any("where_clause" in n for n in nodes(mapping.query))
        ):
            yield f"{contribution.path_of(stem)}: rows that WHERE leaves out still displace those of a worse rank"
        named = {"products", *(read["table_name"].lower() for read in mapping.reads), *(j.table for j in mapping.joins)}
        schemas = {name: formats.schema(prefix + name if prefix + name in formats.tables else name) for name in named}
        yield from _check_columns(contribution, stem, {name: view_schema(each) for name, each in schemas.items()})


def _mention(mapping: Mapping, name: str) -> list[Node]:
    found = [node for node in nodes(mapping.query) if node.get("alias", "").lower() == name]
    return found or [node for node in nodes(mapping.query) if name in map(str.lower, node.get("column_names", ()))]


def _bound_types(mapping: Mapping, schemas: dict[str, pa.Schema]) -> list[tuple[str, str]]:
    import duckdb

    def rows(table: str) -> str:
        return f"SELECT *, '' AS _table, '' AS _outranked FROM ({no_rows(map(presented, schemas[table]))})"

    def joined(join: Join) -> list[Edit]:
        return join_edits(join, no_rows(schemas[join.table]), schemas[join.table].names, schemas[join.left].names)

    with closing(duckdb.connect(config={"enable_external_access": False, "errors_as_json": True})) as connection:
        for name in mapping.macros:
            connection.execute(f"CREATE MACRO {definition(name)[1]}")
        query = mapping.sql(rows, joined)
        try:
            return [(name.lower(), str(kind)) for name, kind, *_ in connection.execute(query).description]
        except duckdb.Error as error:
            found = json.loads(str(error)[str(error).find("{") :]) if '{"' in str(error) else {}
            said = " ".join(found.get("exception_message", str(error)).split())
            raise mapping.error(said, line=query.encode().count(b"\n", 0, int(found.get("position", 0))) + 1) from None


def _texts(expression: Node) -> Iterator[Node]:
    """Yield the literal texts that an expression can give."""
    if expression.get("literal", {}).get("kind") == "STRING":
        yield expression
    for result in [each["then_expr"] for each in expression.get("case_checks", ())] + [expression.get("else_expr")]:
        yield from _texts(result) if result else ()


def _kind(sql_type: str) -> str:
    return "a number" if _NUMBERS.fullmatch(sql_type) else sql_type.partition("(")[0]


def _check_columns(family: Contribution, stem: str, schemas: dict[str, pa.Schema]) -> Iterator[str]:
    mapping, contract = mapping_of(family, stem), contracts()[view := stem.partition(".")[0]]
    columns = [(name, kind) for name, kind in _bound_types(mapping, schemas) if name not in ("_table", "_outranked")]
    names = [name for name, _ in columns]
    for name, kind in columns:
        at = _mention(mapping, name)
        if name in contract.columns and name not in contract.given:
            advice = "; a mapping gives `passes_quality`" * (name == "good")
            raise mapping.error(f"the view itself derives `{name}`{advice}", at)
        if name not in contract.given:
            raise mapping.error(f"{view} has no column `{name}`{nearest(name, contract.given)}", at)
        if names.count(name) > 1:
            raise mapping.error(f"`{name}` is given twice", at)
        column = contract.columns[name]
        origins = list(mapping.origins(name, lambda table, each: each in schemas[table].names))
        if _kind(kind) != _kind(column.type) and "NULL" not in kind:
            raise mapping.error(f"`{name}` must be {_kind(column.type)}, and is {kind}", at)
        for expression, table, source in origins:
            unit = (schemas[table].field(source).metadata or {}).get(b"unit", b"").decode() if table else ""
            if _OTHER_SCALES.fullmatch(unit) and column.unit not in ("", unit):
                raise mapping.error(f"`{name}` is in {column.unit}, but {source} is in {unit}: convert it", expression)
            for text in _texts(expression) if column.values else ():
                if text["literal"].get("text") not in column.values:
                    raise mapping.error(f"`{name}` must be one of {', '.join(column.values)}", text)
    asked = [(name,) for name in ("latitude", "longitude", "passes_quality") if name in contract.columns["good"].value]
    for wanted in (*asked, contract.needs):
        if set(wanted).isdisjoint(names):
            yield f"{family.path_of(stem)} gives no {' or '.join(wanted)}, so none of its rows is `good`"
