"""A match-up's rows, and their order, depend on what the sides hold, and not on how their rows arrive."""

import numpy as np
import pyarrow as pa
import pytest

START = np.datetime64("2020-01-01", "us")


def shuffled(table, seed):
    return table.take(np.random.default_rng(seed).permutation(len(table)))


def tied(count, seed):
    """Points with few times and places, so that most tie."""
    north, east, seconds = np.random.default_rng(seed).integers(0, 3, (3, count))
    columns = {"time": START + seconds * 10**6, "latitude": north / 100, "longitude": east / 100}
    return pa.table(columns | {"name": np.arange(count), "echo": [[number] for number in range(count)]})


@pytest.mark.parametrize("nearest", [False, True])
@pytest.mark.parametrize("few", [20, 200_000], ids=["b is held", "a is held"])
def test_collocate_gives_the_same_rows_in_the_same_order(lake, nearest, few, monkeypatch):
    monkeypatch.setattr("orbitlake.analysis.matchups.collocation._FEW", few)
    a, b = tied(200, 1), tied(100, 2)
    one, other = (lake.collocate(shuffled(a, n), shuffled(b, n), "2km", "1s", nearest).to_arrow_table() for n in (1, 2))
    assert one.equals(other)
    assert len(one) == 200 if nearest else len(one) > 200
    assert one["a_time"].to_pylist() == sorted(one["a_time"].to_pylist())


def test_of_two_satellites_that_cross_at_one_moment_the_same_one_is_a(lake):
    along, found = np.arange(-2.5, 3) / 20, []
    for names in (["x", "y"], ["y", "x"]):
        places = np.r_[along, along * 0], np.r_[along * 0, along]
        columns = {"time": START + np.tile(np.arange(6), 2) * 10**6, "latitude": places[0], "longitude": places[1]}
        rows = pa.table(columns | {"mission": np.repeat(names, 6), "height": np.repeat([1.0, 3.0], 6)})
        found += lake.crossovers(rows, rows, "height").select("difference").fetchall()
    assert len(found) == 2
    assert found[0] == found[1]
