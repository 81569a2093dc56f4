"""Each benchmark runs to its end on tiny data, and its readers agree. No figure is judged."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

SECTIONS = ["formats", "small", "flow", "bucket", "grid", "archive", "ingest-szf", "collocate", "query", "checks"]
SECTIONS += ["read-cryosat", "read-szf", "read-netcdf", "memory", "memory-netcdf", "size", "first", "start"]
SECTIONS += ["validate", "ingest-netcdf", "regional"]
SCALES = {"collocate": 0.1, "validate": 0.005, "query": 0.01}
"""These need enough rows to find a pair, or a sample in a box."""


@pytest.fixture
def run(tmp_path):
    def run(module, *arguments):
        environment = os.environ | {"TMPDIR": str(tmp_path), "ORBITLAKE_ARCHIVE": str(tmp_path), "COLUMNS": "1000"}
        command = [sys.executable, "-m", module, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1], env=environment)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_every_section_is_listed_here(run):
    (listed,) = re.findall("default: all of (.*)", run("benchmarks", "--help"))
    assert sorted(listed.split(", ")) == sorted(SECTIONS)


@pytest.mark.slow
@pytest.mark.parametrize("section", SECTIONS)
def test_a_section_prints_its_figures(run, section):
    printed = run("benchmarks", section, "--scale", SCALES.get(section, 0.001))
    if skipped := re.search("skipped: (.*)", printed):
        pytest.skip(skipped[1])
    assert re.search(r"(?m)^  .{58,}\d(  |$)", printed), printed


@pytest.mark.slow
def test_a_real_kill_of_each_command_leaves_a_whole_store(run):
    assert run("benchmarks.kills", 4).startswith("4 kills, no fault")
