"""An option means the same on every command and in Python, and a message names it as its caller wrote it."""

import ast
import inspect
import re
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

import orbitlake
from orbitlake.api.plots import Plots
from orbitlake.cli import app
from orbitlake.messages import command, command_line, option

PACKAGE = Path(__file__).parents[2] / "pipeline"


def leaves(group, prefix=""):
    for name, each in group.commands.items():
        yield from leaves(each, f"{name} ") if hasattr(each, "commands") else [(prefix + name, each)]


COMMANDS = {
    name: {flag: parameter for parameter in each.params for flag in parameter.opts if flag.startswith("-")}
    for name, each in leaves(typer.main.get_command(app))
}
PLOTS = {name for name in COMMANDS if name.startswith("plot ")}
REPORTS, MATCHUPS = {"status", "verify", "inspect", "describe"}, {"collocate", "crossovers"}
MATCHUPS |= {"overpasses", "validate", "series"}
SHARED = {
    "--output": {"sql", "grid", "profiles", "draft", "publish"} | MATCHUPS | PLOTS | REPORTS,
    "--format": {"sql", "profiles"} | MATCHUPS | REPORTS,
    "--where": {"grid", "profiles"} | MATCHUPS | PLOTS,
    "--layouts": {"ingest", "serve", "inspect", "describe", "status"},
    "--store": set(COMMANDS) - {"inspect", "draft"},
    "--config": set(COMMANDS) - {"demo", "draft"},
}
FUNCTIONS = {
    **{name: getattr(orbitlake, name) for name in REPORTS | {"demo", "ingest", "draft", "compact", "remove"}},
    **{name: getattr(orbitlake.Lake, name) for name in MATCHUPS | {"sql", "grid", "profiles", "publish"}},
    **{name: getattr(Plots, name.split()[1]) for name in PLOTS},
}


@pytest.mark.parametrize("flag", SHARED)
def test_a_shared_option_is_on_every_command_where_it_makes_sense(flag):
    found = {name: flags[flag] for name, flags in COMMANDS.items() if flag in flags}
    assert set(found) == SHARED[flag]
    assert len({(tuple(each.opts), each.multiple, each.nargs) for each in found.values()}) == 1
    if flag == "--output":
        assert all("-o" in each.opts for each in found.values())
    if flag == "--format":
        helps = [CliRunner().invoke(app, [name, "--help"]).stdout for name in found]
        assert all(re.search(r"--format \Wtable\|csv\|json", text) for text in helps)


def test_each_command_has_a_function_with_its_options():
    assert set(COMMANDS) - set(FUNCTIONS) == {"serve"}
    # These choose how a result is shown, where settings come from, or whether Prefect runs; or have another function.
    general = {
        "--store",
        "--config",
        "--format",
        "--output",
        "-o",
        "--all",
        "--check",
        "--skipped",
        "--direct",
        "--dask",
        "--undo",
        "--pairs",
    }
    for name, function in FUNCTIONS.items():
        arguments = set(inspect.signature(function).parameters)
        if drawn := {"plot validation": "validate", "plot series": "series"}.get(name):  # which get the other options
            arguments |= set(inspect.signature(FUNCTIONS[drawn]).parameters)
        wanted = {flag[2:].replace("-", "_") for flag in COMMANDS[name].keys() - general}
        assert wanted - arguments == ({"mission"} if name == "ingest" else set()), name


def texts(node):
    """The strings in some code, apart from docstrings and the command line's half of `either`."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node
    elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "either":
        yield from texts(node.args[1])
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def engine_modules():
    for path in PACKAGE.rglob("*.py"):
        if path.parent.name != "cli" and path.name not in ("messages.py", "reference.py", "mirror_rclone.py"):
            yield path, ast.parse(path.read_text())


def test_no_message_outside_the_commands_spells_out_a_flag():
    flags = "|".join({flag[2:] for each in COMMANDS.values() for flag in each if flag.startswith("--")})
    found = [
        f"{path.name}:{text.lineno}"
        for path, tree in engine_modules()
        for text in texts(tree)
        if re.search(rf"--(no-)?({flags})\b", text.value)
        and "in Python" not in text.value  # the ledger keeps it, for both kinds of reader
        and text.value != "remove --undo"  # a run's name in the ledger
    ]
    assert found == []
    composed = [path.name for path, _ in engine_modules() if re.search(r"""["\s]--\{""", path.read_text())]
    assert composed == []


def test_each_option_and_command_that_a_message_names_exists():
    arguments = {name for function in FUNCTIONS.values() for name in inspect.signature(function).parameters}
    calls = [
        (node.func.id, node.args[0].value)
        for _, tree in engine_modules()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("option", "command")
        if isinstance(node.args[0], ast.Constant)
    ]
    assert {name for kind, name in calls if kind == "command"} <= set(FUNCTIONS)
    assert {name for kind, name in calls if kind == "option"} - arguments == {"format"}  # which `export` has
    assert len(calls) > 40


def test_an_option_is_named_as_its_caller_would_write_it():
    def named():
        return [option("where"), option("newest", False), option("crs", "EPSG:3413"), command("ingest", new_store=True)]

    with command_line():
        assert named() == ["--where", "--no-newest", "--crs EPSG:3413", "`orbitlake ingest --new-store`"]
    assert named() == ["`where`", "`newest=False`", "`crs='EPSG:3413'`", "`orbitlake.ingest(new_store=True)`"]


def test_one_slip_is_explained_in_the_words_of_each_interface(cli, demo_store):
    said = cli("grid", "cryosat_fdm", "swh", "--where", "false", "--store", demo_store, status=1).stderr
    with orbitlake.open(demo_store) as lake, pytest.raises(orbitlake.QueryError) as caught:
        lake.grid("cryosat_fdm", "swh", where="false")
    assert "--where" in said
    assert said.replace("--where", "`where`") == f"error: {caught.value}\n"
