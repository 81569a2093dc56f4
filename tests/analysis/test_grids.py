"""Grids, against pyproj with scipy, NSIDC's published corners and GDAL."""

import json
import shutil
import subprocess

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import xarray as xr
from scipy.stats import binned_statistic_2d
from typer.testing import CliRunner

import orbitlake
from orbitlake.analysis.grids import binning, size
from orbitlake.analysis.grids.choice import grid_definition
from orbitlake.cli import app
from orbitlake.errors import QueryError, UsageError
from orbitlake.synthetic import cryosat
from tests.query.crafted import write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture
def gridded(lake):
    """Grids rows of latitude, longitude, value and whatever else is named."""

    def grid(rows, *more, **options):
        names = ["latitude", "longitude", "value", *more]
        lake.connection.register("points", pa.table([*map(list, zip(*rows, strict=True))], names))
        return lake.grid("points", "value", **options)

    return grid


def filled(dataset, name="mean"):
    """By the centres of the cells that have rows, in the order of the dimensions."""
    axes = [dataset[axis].values for axis in dataset[name].dims]
    return {
        tuple(axis[index].item() for axis, index in zip(axes, cell, strict=True)): dataset[name].values[tuple(cell)]
        for cell in np.argwhere(dataset["count"].values)
    }


@pytest.mark.parametrize(
    ("options", "box", "in_duckdb"),
    [
        ({"cell": "20deg"}, (-180, -90, 180, 90), True),
        ({"cell": "500km", "crs": "EPSG:3413"}, (-180, 0, 180, 90), True),
        ({"cell": "500km", "crs": "EPSG:3031"}, (-180, -90, 180, 0), True),
        ({"cell": "900km", "crs": 6933}, (-180, -90, 180, 90), True),
        ({"grid": "ease2-south-100km"}, (-180, -90, 180, 90), True),
        ({"grid": "nsidc-north-25km"}, (-180, 0, 180, 90), True),
        ({"cell": "100km", "crs": "EPSG:32660"}, (170, 40, 185, 60), False),
        ({"cell": "50km", "crs": "EPSG:27700"}, (-6, 50, 1, 58), False),
        ({"cell": "50km", "crs": "EPSG:2263"}, (-76, 40, -72, 42), False),
    ],
)
def test_cells_hold_what_pyproj_and_scipy_put_in_them(gridded, options, box, in_duckdb):
    random = np.random.default_rng(1)
    longitude, latitude = random.uniform(box[:2], box[2:], (3000, 2)).T
    values = random.normal(1e6, 2, 3000)
    dataset = gridded(zip(latitude, longitude, values, strict=True), median=True, **options)
    crs = pyproj.CRS.from_cf(dataset["crs"].attrs)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude)
    up, across = dataset["mean"].dims
    edges = [np.unique(dataset[f"{name}_bounds"]) for name in (up, across)]
    dataset = dataset.sortby(up)

    def scipy(statistic):
        return binned_statistic_2d(y, x, values, statistic, edges).statistic

    count = scipy("count")
    np.testing.assert_array_equal(dataset["count"], count)
    assert count.sum() == 3000 or "grid" in options
    np.testing.assert_allclose(dataset["mean"], scipy("mean"), rtol=1e-13)
    np.testing.assert_allclose(dataset["median"], scipy("median"), rtol=1e-13)
    np.testing.assert_allclose(
        dataset["std"], scipy("std") * np.sqrt(count / np.where(count > 1, count - 1, np.nan)), atol=1e-7
    )
    for each in edges:
        np.testing.assert_allclose(each / (each[1] - each[0]), np.round(each / (each[1] - each[0])), atol=1e-6)
    definition = grid_definition(options.get("cell"), options.get("crs"), options.get("grid"))
    assert bool(definition.projection.formula) == in_duckdb


@pytest.mark.parametrize("name", ["nsidc-north-25km", "nsidc-south-25km", "ease2-north-25km", "ease2-global-36km"])
def test_duckdb_projects_as_proj_does_to_a_fifth_of_a_millimetre(lake, name):
    projection, random = grid_definition(None, None, name).projection, np.random.default_rng(2)
    longitude, latitude = random.uniform((-180, projection.domain.south), (180, projection.domain.north), (5000, 2)).T
    lake.connection.register("points", pa.table({"longitude": longitude, "latitude": latitude}))
    ours = lake.sql(f"SELECT {', '.join(projection.formula)} FROM points").fetchall()
    theirs = pyproj.Proj(projection.crs)(longitude, latitude)
    np.testing.assert_allclose(np.transpose(ours), theirs, rtol=0, atol=2e-4)


@pytest.mark.parametrize("options", [{"cell": "7x11deg"}, {"grid": "nsidc-south-25km"}, {"grid": "ease2-global-36km"}])
def test_numbered_cells_hold_what_grouping_by_column_and_row_gives(lake, gridded, monkeypatch, options):
    random = np.random.default_rng(3)
    rows = random.uniform((-95, -370, 0), (95, 370, 9), (4000, 3)).round()
    rows[random.random(rows.shape) < 0.05] = np.nan
    setting = "SELECT current_setting('perfect_ht_threshold')"
    before, numbered = lake.sql(setting).fetchall(), gridded(rows, median=True, **options)
    assert lake.sql(setting).fetchall() == before
    monkeypatch.setattr(binning, "_MOST_NUMBERED", 0)
    xr.testing.assert_allclose(numbered, gridded(rows, median=True, **options), rtol=1e-12)
    assert numbered["count"].sum() > 300


def test_an_edge_belongs_to_the_cell_that_starts_there(gridded):
    edges = [step / 10 for step in range(-30, 30)]
    dataset = gridded([(edge, edge, edge) for edge in edges], cell="0.1deg")
    assert filled(dataset) == {(round(edge + 0.05, 2),) * 2: edge for edge in edges}


def test_the_poles_and_the_antimeridian_are_inside(gridded):
    rows = [(90, 180, 1), (-90, -180, 2), (0, 179.9999999, 3), (0, 359, 4), (91, 0, 5), (None, 0, 6), (0, 0, None)]
    rows += [(0, 0, np.nan), (0, 359, np.inf), (np.nan, 0, 7), (0, np.inf, 8)]
    assert filled(gridded(rows, cell="10deg")) == {(85, -175): 1, (-85, -175): 2, (5, 175): 3, (5, -5): 4}
    assert gridded(rows[:1], cell="10deg")["latitude"].values.tolist() == [75, 85]
    count = gridded([(1, -180, 1), (1, 179.99999999, 2), (86, 0, 3)], grid="EASE2_M25km")["count"]
    assert (count.sum(), count[:, 0].sum(), count[:, -1].sum()) == (2, 1, 1)


def test_the_far_side_of_the_earth_stays_off_a_projection(gridded):
    rows = [(90, 0, 1), (-90, 0, 2), (-60, 10, 3)]
    assert filled(gridded(rows, crs="EPSG:3413")) == {(12500, 12500): 1}
    assert list(filled(gridded([(60, 15, 1), (0, 105, 2), (60, -165, 3)], crs="EPSG:32633")).values()) == [1]
    assert list(filled(gridded(rows, crs="+proj=ortho +lat_0=50 +ellps=WGS84")).values()) == [1]
    with pytest.raises(QueryError, match="a place on nsidc-north-25km"):
        gridded(rows[1:], grid="nsidc-north-25km")


@pytest.mark.parametrize(
    ("name", "shape", "corner"),
    [
        ("nsidc-north-25km", (448, 304), (168.35, 30.98)),
        ("nsidc-south-12.5km", (664, 632), (-42.24, -39.23)),
        ("EASE2_M36km", (406, 964), (-180, 85.04)),
        ("EASE2_N25km", (720, 720), (-135, -84.63)),
    ],
)
def test_a_named_grid_has_its_published_shape_and_upper_left_corner(gridded, name, shape, corner):
    dataset = gridded([(70, 0, 1), (-70, 0, 1)], crs=name)
    place = pyproj.Proj(dataset["crs"].attrs["crs_wkt"])(
        dataset["x_bounds"][0, 0], dataset["y_bounds"][0, 0], inverse=True
    )
    assert (dataset["mean"].shape, place) == (shape, pytest.approx(corner, abs=0.006))


def test_decibels_are_averaged_as_power_and_the_file_says_so(cli, lake, demo_store, tmp_path):
    cli("grid", "backscatter", "sigma0", "--cell", "90deg", "--where", "good AND latitude > 0", "--store", demo_store)
    dataset = xr.load_dataset(tmp_path / "grid.nc")
    query = """SELECT floor(longitude / 90) * 90 + 45, 10 * log10(avg(sigma0_linear)) FROM backscatter
        WHERE good AND latitude > 0 GROUP BY 1"""
    assert filled(dataset) == {(45, x): pytest.approx(mean) for x, mean in lake.sql(query).fetchall()}
    assert (dataset["mean"].attrs["units"], "linear power" in dataset["mean"].attrs["comment"]) == ("dB", True)


@pytest.mark.parametrize(("unit", "mean"), [("dB", -12.596), ("dBW", -12.596), ("dB/degree", -15), (None, -15)])
def test_an_expressions_unit_decides_how_it_is_averaged(gridded, unit, mean):
    mean_of = gridded([(1, 1, -10), (1, 1, -20)], unit=unit)["mean"]
    assert (mean_of.max(), mean_of.attrs.get("units")) == (pytest.approx(mean, abs=1e-3), unit)


@pytest.mark.parametrize(
    ("every", "bounds"),
    [
        ("month", [("2016-02-01", "2016-03-01"), ("2016-03-01", "2016-04-01"), ("2017-01-01", "2017-02-01")]),
        ("week", [("2016-02-29", "2016-03-07"), ("2016-12-26", "2017-01-02")]),
        ("quarter", [("2016-01-01", "2016-04-01"), ("2017-01-01", "2017-04-01")]),
        (
            "6 hours",
            [("2016-02-29T18", "2016-03-01"), ("2016-03-01", "2016-03-01T06"), ("2017-01-01", "2017-01-01T06")],
        ),
    ],
)
def test_each_period_that_has_rows_is_a_layer(gridded, every, bounds):
    times = np.array(["2016-02-29T23:59:59.999999", "2016-03-01", "2017-01-01", "NaT"], "M8[us]").tolist()
    dataset = gridded([(1, 1, 1, time) for time in times], "time", every=every)
    np.testing.assert_array_equal(dataset["time_bounds"], np.array(bounds, "M8[ns]"))
    assert (dataset["count"].sum(), dataset["time"].equals(dataset["time_bounds"][:, 0].rename("time"))) == (3, True)


def test_a_tables_days_are_those_of_its_times(lake):
    counts = lake.grid("ers_wap_waveforms", "sigma0", "10deg", every="day")["count"].sum(["latitude", "longitude"])
    days = "SELECT time::DATE::TIMESTAMP, count(sigma0) FROM ers_wap_waveforms WHERE time + INTERVAL 0 DAY IS NOT NULL"
    assert counts.to_series().to_dict() == dict(lake.sql(f"{days} AND latitude IS NOT NULL GROUP BY 1").fetchall())


@pytest.mark.parametrize(
    ("where", "values"),
    [(None, 1), ("table_name <> 'c'", 1), ("table_name = 'b'", 2), ("preferred OR NOT preferred", 1.5)],
)
def test_an_echo_counts_once_unless_its_source_is_chosen(gridded, where, values):
    rows = [(1, 1, 1, "a", True), (1, 1, 2, "b", False)]
    assert gridded(rows, "table_name", "preferred", where=where)["mean"].max() == values


@pytest.mark.skipif(not shutil.which("gdallocationinfo"), reason="needs GDAL's programs")
@pytest.mark.parametrize("options", [{}, {"crs": "EPSG:3413"}, {"grid": "nsidc-north-25km"}, {"grid": "EASE2_M36km"}])
@pytest.mark.parametrize("others", [[], [(71, -100, 1), (80, 20, 2)]])
def test_gdal_finds_a_value_where_it_was_measured(gridded, tmp_path, options, others):
    gridded([(75.1, 10.1, 7), *others], **options).to_netcdf(tmp_path / "g.nc")
    command = ["gdallocationinfo", "-wgs84", "-valonly", f"NETCDF:{tmp_path / 'g.nc'}:mean", "10.1", "75.1"]
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout) == 7


def test_a_grid_too_large_is_refused_before_most_rows_are_read(lake):
    value = f"if(i < {20 * size._FIRST_ROWS}, 1, error('read too far'))"
    lake.sql(
        f"CREATE TEMP VIEW endless AS SELECT i % 90 latitude, i % 99 longitude, {value} v FROM range(1e9::INT) t(i)"
    )
    with pytest.raises(UsageError, match="too large for memory: at least 980,001 by 890,001 cells"):
        lake.grid("endless", "v", "0.0001deg")


def test_room_is_judged_by_the_data_and_by_duckdbs_limit(demo_store):
    with orbitlake.open(demo_store) as lake:
        lake.sql("SET memory_limit = '200MB'")
        assert lake.grid("cryosat_fdm", "latitude", "0.001deg", where="record < 3")["count"].sum() > 0
        with pytest.raises(UsageError, match="2,880 by 2,880 cells"):
            lake.grid("cryosat_fdm", "swh", grid="ease2-north-6.25km")
        with pytest.raises(UsageError, match="periods"):
            lake.grid("altimetry", "height", grid="ease2-north-12.5km", every="hour")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cell": "25km"}, "needs a projection"),
        ({"cell": "1deg", "crs": "EPSG:3413"}, "its cell is a length"),
        ({"cell": 25}, "a size and its unit"),
        ({"cell": "0deg"}, "a size and its unit"),
        ({"cell": "0x1deg"}, "a size and its unit"),
        ({"by": "latitude"}, "`by` takes one or more of"),
        ({"by": "meas_conf_flags"}, "is a struct"),
        ({"crs": "EPSG:99999"}, "no coordinate reference system"),
        ({"crs": "EPSG:4978"}, "neither a map projection"),
        ({"crs": "EPSG:4807"}, "neither a map projection"),
        ({"grid": "nsidc-nort-25km"}, "did you mean 'nsidc-north-25km'"),
        ({"grid": "nsidc-north-25km", "cell": "10km"}, "its own cells"),
        ({"grid": "nsidc-north-25km", "crs": "EPSG:3031"}, "is on EPSG:3411 or EPSG:3413"),
        ({"every": "ms"}, "`every` takes"),
        ({"unit": "m"}, "swh is in mm"),
    ],
)
def test_a_wrong_request_is_explained(lake, options, message):
    with pytest.raises(UsageError, match=message):
        lake.grid("cryosat_fdm", "swh", **options)


def test_an_empty_table_says_which_has_rows(one_table):
    with pytest.raises(QueryError, match="There are rows in cryosat_fdm"):
        one_table.grid("cryosat_l2i", "freeb")


def test_types_that_share_a_table_count_once_and_those_that_do_not_overlap_count_all(tmp_path, no_catalog):
    start = np.datetime64("2015-03-01T12:00", "us")
    later = start + np.timedelta64(1, "h")
    products = [cryosat.l2(start=start, records=3, type=kind) for kind in ("SIR_LRM_2_", "SIR_GDR_2_")]
    products += [cryosat.l2i(start=later, records=200), cryosat.fdm(start=later, records=5)]
    assert orbitlake.ingest(write(tmp_path / "in", products), tmp_path / "lake").ok
    with orbitlake.open(tmp_path / "lake") as lake:

        def count(where):
            return lake.grid("altimetry", "latitude", "10deg", where=where)["count"].sum()

        assert count("table_name LIKE 'cryosat_l2%' AND hour(time) < 13") == 60
        assert count("table_name = 'cryosat_fdm' OR product LIKE '%GDR%'") == 5 + 60
        assert lake.grid(lake.sql("FROM altimetry"), "latitude", "10deg")["count"].sum() == count(None)


def test_a_cell_may_be_wider_than_it_is_high(gridded):
    found = gridded([(90, 180, 1), (0.5, 2.9, 2), (0.9, 0, 4), (1, 3, 5)], cell="3x1deg")
    assert filled(found) == {(89.5, -178.5): 1, (0.5, 1.5): 3, (1.5, 4.5): 5}


@pytest.mark.parametrize("cell", ["3x1deg", "7x11deg"])
def test_the_cells_of_the_globe_have_the_area_of_the_ellipsoid(gridded, cell):
    found = gridded([(-90, -180, 1), (90, 179.9, 1)], cell=cell)
    assert found["cell_area"].sum() == pytest.approx(510_065_621.724e6, rel=1e-10)


@pytest.mark.parametrize(
    ("options", "place"),
    [
        ({"cell": "3x1deg"}, (60, 179)),
        ({"cell": "500x200km", "crs": "EPSG:3413"}, (90, 0)),
        ({"cell": "100km", "crs": "EPSG:3857"}, (-60, 20)),
        ({"cell": "500m", "crs": "EPSG:2263"}, (41, -74)),
        ({"grid": "nsidc-south-25km"}, (-60, 180)),
        ({"grid": "ease2-global-36km"}, (80, 0)),
        ({"grid": "ease2-north-100km"}, (-60, 45)),
    ],
)
def test_a_cell_s_area_is_that_of_its_outline_on_the_ellipsoid(gridded, options, place):
    found = gridded([(*place, 1)], **options)
    cell = found.isel(found["count"].argmax(...))
    (bottom, top), (left, right) = (cell[f"{axis}_bounds"].values for axis in found["count"].dims)
    steps = np.linspace(0, 4, 2001)
    x = np.interp(steps, range(5), [left, right, right, left, left])
    y = np.interp(steps, range(5), [bottom, bottom, top, top, bottom])
    outline = pyproj.Transformer.from_crs(found["crs"].attrs["crs_wkt"], 4326, always_xy=True).transform(x, y)
    area = abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*outline)[0])
    assert (cell["cell_area"], cell["cell_area"].attrs["units"]) == (pytest.approx(area, rel=1e-4), "m2")


def test_each_group_is_the_grid_of_its_own_rows_in_every_output(lake, demo_store, tmp_path):
    words = "grid", "backscatter", "sigma0", "--cell", "30x10deg", "--every", "day", "--store", demo_store
    for more in (
        ("--by", "beam,mission", "-o", tmp_path / "grid.nc"),
        ("--by", "beam", "--by", "mission", "-o", tmp_path / "grid.parquet"),
    ):
        assert "6 groups by beam" in CliRunner().invoke(app, [*map(str, words + more)]).stdout
    found, rows = xr.load_dataset(tmp_path / "grid.nc"), pq.read_table(tmp_path / "grid.parquet")
    beam = found["beam"].values[2]
    alone = lake.grid(
        "backscatter", "sigma0", "30x10deg", every="day", where=f"beam = '{beam}' AND mission = 'metop-a'"
    )
    assert found["mean"].dims == ("beam", "mission", "time", "latitude", "longitude")
    assert filled(found.sel(beam=beam, mission="metop-a")) == pytest.approx(filled(alone))
    assert rows["mean"].to_pylist() == pytest.approx(list(filled(found).values()))
    assert [rows.field(name).metadata[b"unit"] for name in ("mean", "cell_area")] == [b"dB", b"m2"]


@pytest.mark.parametrize("groups", [(1, 2), (False, True), ("a", "b'"), (0.5, 1.5)])
def test_values_of_no_group_are_left_out_with_a_warning(gridded, groups):
    with pytest.warns(UserWarning, match="1 value without kind"):
        found = gridded([(0, 0, 1, groups[1]), (0, 0, 2, None), (0, 0, 3, groups[0])], "kind", by="kind")
    assert filled(found.sel(kind=groups[0])) == {(0.125, 0.125): 3}
    assert repr(found["kind"].values.tolist()) == repr(list(groups))
