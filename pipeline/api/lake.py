"""A store that is open for queries, analysis and pictures."""

import os
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from ..config.limits import resources
from ..errors import UsageError
from ..query.reader import Reader
from ..text import tell
from .description import Description, describe
from .display import html_table

if TYPE_CHECKING:
    import pyarrow as pa
    import xarray as xr
    from duckdb import DuckDBPyRelation
    from numpy.typing import ArrayLike

    from ..analysis.export.publishing import Publication
    from ..analysis.inputs import Rows
    from ..analysis.matchups.amounts import Duration
    from ..analysis.stations.options import Columns, Markers, Place
    from ..analysis.statistics.validation import Validation
    from .plots import Plots


class Lake(Reader):
    """A store, opened for reading. Each call sees it as it stands then: whole products only.

    Whatever method takes rows takes a table's or a view's name, SQL, a DuckDB relation, a frame of pandas, polars or
    Arrow, an xarray Dataset, or a CSV or Parquet file.
    """

    @property
    def plot(self) -> "Plots":
        """The pictures: `map`, `track`, `waveform`, `profile`, `coverage`, `validation` and `series`."""
        from .plots import Plots

        return Plots(self, self.validate, self.series)

    def describe(
        self, table: str | None = None, search: str | None = None, *, layouts: Iterable[str | os.PathLike[str]] = ()
    ) -> Description:
        """List the views, macros and tables; or the columns of one `table`; or those that match words to `search`."""
        return describe(table, search, store=self.path, layouts=layouts)

    def to_xarray(self, query: "Rows") -> "xr.Dataset":
        """Give the rows as a Dataset, with units and flag meanings, and with time and place as coordinates."""
        from ..analysis.export import to_xarray

        return to_xarray(self, query)

    def export(self, query: "Rows", path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the rows as `netcdf`, `parquet`, `geoparquet`, `csv`, `json` or `table`; by default as `path` ends."""
        from ..analysis.export import export

        export(self, query, path, format)

    def publish(self, view: str, output: str | os.PathLike[str]) -> "Publication":
        """Keep a view, or a table's rows once, as plain Parquet by mission and date, in a directory or on S3.

        Run again, it rewrites only the days whose rows have changed.
        """
        from ..analysis.export.publishing import publish

        if self._session and self.is_users_own(view):
            raise UsageError(f"{view} is this session's own, and only the store's views and tables can be published")
        return publish(self._disk, self._views.limits, view, output, tell)

    def grid(
        self,
        table: "Rows",
        column: str,
        cell: str | None = None,
        crs: object = None,
        every: str | None = None,
        where: str | None = None,
        *,
        by: "Columns" = None,
        grid: str | None = None,
        median: bool = False,
        unit: str | None = None,
        direction: bool | None = None,
        preferred: bool | None = None,
        newest: bool = False,
        output: str | os.PathLike[str] | None = None,
    ) -> "xr.Dataset":
        """Give the `mean`, `std` and `count` of a column or expression in each cell, and the `cell_area`.

        `cell` is such as "0.25deg" or "3x1deg", or "25km" with a `crs` such as "EPSG:3413". `grid` names a standard
        grid instead, such as "nsidc-north-25km". `every` is such as "month". `by` names columns, such as "mission",
        that each become a dimension. `median` adds the median. `unit` is that of an expression.
        `direction` says whether the values wrap round, as a wind's direction does; by default their metadata tell.
        `preferred` says whether only a view's preferred rows count; by default they do, unless `where` chooses.
        `newest` takes each of a table's measurements once, from its best edition. `output` also writes a file.
        """
        from ..analysis.export.arrays import dataset_output
        from ..analysis.extras import require
        from ..analysis.inputs import temporary_input
        from ..analysis.progress import progress
        from ..analysis.quantity import quantity_of
        from ..analysis.selection import select

        require("analysis", "xarray", "pyproj")
        from ..analysis.grids.choice import grid_definition
        from ..analysis.grids.dataset import OWN_NAMES, gridded
        from ..analysis.grids.periods import period_of
        from ..analysis.statistics.measurements import groups

        definition, period = grid_definition(cell, crs, grid), period_of(every) if every else None
        with dataset_output(self, output) as write:
            with progress(self, "Gridding"), temporary_input(self, table) as rows:
                selection = select(self, rows, where, preferred=preferred, newest=newest)
                quantity = quantity_of(selection, column, unit, direction=direction)
                names = groups(by, [name for name in selection.columns if name not in OWN_NAMES])
                dataset = gridded(selection, quantity, definition, period, median, names)
            write(dataset)
        return dataset

    def profiles(
        self,
        table: "Rows",
        column: str,
        along: str,
        levels: "str | ArrayLike",
        where: str | None = None,
        *,
        by: "Columns" = None,
        gap: float | None = None,
        log: bool | None = None,
        unit: str | None = None,
        output: str | os.PathLike[str] | None = None,
    ) -> "xr.Dataset":
        """Interpolate a column to `levels` of `along`, by `profile` and `level`, with each profile's time and place.

        `levels` are in the unit of `along`. A level has no value beyond a profile's ends, in a gap, or where the
        profile crosses it twice. `gap` is the widest step to interpolate over; by default only neighbours are.
        `by` names the columns that tell profiles apart, by default `product` and `record`. `log` interpolates the
        logarithm of positive values, as is the default for bending angles. `unit` and `output` are as for `grid`.
        """
        from ..analysis.export.arrays import dataset_output
        from ..analysis.extras import require
        from ..analysis.inputs import temporary_input
        from ..analysis.progress import progress
        from ..analysis.quantity import quantity_of
        from ..analysis.statistics.measurements import groups

        require("analysis", "xarray")
        from ..analysis.profiles import interpolated, levels_of, samples

        heights = levels_of(levels)
        with dataset_output(self, output) as write:
            with progress(self, "Interpolating"), temporary_input(self, table) as rows:
                selection = samples(self, rows, where)
                quantity, height = quantity_of(selection, column, unit), quantity_of(selection, along, direction=False)
                names = groups(by, [name for name in selection.columns if name != "level"])
                dataset = interpolated(selection, quantity, height, heights, names, gap, log)
            write(dataset)
        return dataset

    def collocate(
        self,
        a: "Rows",
        b: "Rows",
        within: str | float,
        window: "Duration" = None,
        nearest: bool = False,
        *,
        where: str | None = None,
        time: "Columns" = None,
        time_format: str | None = None,
        time_zone: str | None = None,
        latitude: "Columns" = None,
        longitude: "Columns" = None,
        place: "Place" = None,
        station: str | None = None,
        missing: "Markers" = None,
    ) -> "DuckDBPyRelation":
        """Pair the rows that are at most `within` ("25km") and `window` ("30min") apart; numbers are m and s.

        The result has the sides' columns as `a_*` and `b_*`, `distance` in metres, and `time_difference`, b less a,
        in seconds. Without a window, time does not matter. `nearest` keeps only the nearest row of `b` for each row of
        `a`. `where` filters each side that has the columns which it names. The other options are those of
        `read_stations`, for the side that is a file or a data frame.
        """
        from ..analysis.matchups.collocation import collocation
        from ..analysis.stations.options import StationOptions

        options = StationOptions(time, time_format, time_zone, latitude, longitude, place, station, missing)
        return self._matchup(*collocation(self, a, b, within, window, nearest, where, options))

    def crossovers(
        self,
        a: "Rows",
        b: "Rows",
        column: str,
        window: "Duration" = None,
        *,
        where: str | None = None,
        gap: "Duration" = None,
        direction: bool | None = None,
    ) -> "DuckDBPyRelation":
        """Find where tracks of `a` and `b` cross within `window` of each other, and interpolate `column` along both.

        Only neighbouring rows are interpolated between, or those up to `gap` apart. `where` filters each side that has
        the columns which it names. `direction` is as for `grid`.
        """
        from ..analysis.matchups.crossovers import crossings

        return self._matchup(*crossings(self, a, b, column, window, where, gap, direction))

    def overpasses(
        self,
        table: "Rows",
        column: str,
        sites: "Rows",
        within: str | float = "50km",
        where: str | None = None,
        *,
        good: bool | None = None,
        preferred: bool | None = None,
        newest: bool | None = None,
        unit: str | None = None,
        direction: bool | None = None,
        time: "Columns" = None,
        time_format: str | None = None,
        time_zone: str | None = None,
        latitude: "Columns" = None,
        longitude: "Columns" = None,
        place: "Place" = None,
        station: str | None = None,
        missing: "Markers" = None,
    ) -> "DuckDBPyRelation":
        """Give a row for each site and overpass, which is one satellite's points `within` reach, without a long gap.

        It has the `station`, the `mission`, the `time` and `distance` of the closest point, the median as `value`,
        `count`, and the site's place. `sites` is a latitude and a longitude, or any stations.
        `good` says whether only good rows count; by default they do, unless `where` chooses. `preferred`, `newest`,
        `unit` and `direction` are as for `grid`, and the other options are those of `read_stations`.
        """
        from ..analysis.stations.options import StationOptions
        from ..analysis.statistics.measurements import measurements
        from ..analysis.statistics.overpasses import overpasses

        options = StationOptions(time, time_format, time_zone, latitude, longitude, place, station, missing)
        with measurements(self, table, column, where, good, preferred, newest, unit, direction) as values:
            return self._matchup(*overpasses(values, sites, within, options))

    def validate(
        self,
        table: "Rows",
        column: str,
        stations: "Rows",
        reference: str,
        within: str | float = "50km",
        window: "Duration" = "30min",
        where: str | None = None,
        by: "Columns" = None,
        *,
        rescale: bool = False,
        reference_unit: str | None = None,
        station_where: str | None = None,
        good: bool | None = None,
        preferred: bool | None = None,
        newest: bool | None = None,
        unit: str | None = None,
        direction: bool | None = None,
        time: "Columns" = None,
        time_format: str | None = None,
        time_zone: str | None = None,
        latitude: "Columns" = None,
        longitude: "Columns" = None,
        place: "Place" = None,
        station: str | None = None,
        missing: "Markers" = None,
    ) -> "Validation":
        """Pair each overpass with the station's good reading of `reference` that is nearest in time, and score them.

        The result has `pairs` and `scores`, which are overall or `by` "station", "mission" or "month". The readings are
        converted to the column's unit; `reference_unit` is theirs, if they do not say. `rescale` instead gives the
        satellite's values each station's mean and spread. `station_where` chooses readings, such as those of one depth.
        The other options are those of `overpasses`.
        """
        from ..analysis.stations.options import StationOptions
        from ..analysis.statistics.measurements import measurements
        from ..analysis.statistics.readings import good_readings
        from ..analysis.statistics.validation import validation

        options = StationOptions(time, time_format, time_zone, latitude, longitude, place, station, missing)
        with measurements(self, table, column, where, good, preferred, newest, unit, direction) as values:
            read = partial(good_readings, self, stations, options, reference, reference_unit or "", station_where)
            return validation(values, read, within, window, by, rescale, self._matchup)

    def series(
        self,
        table: "Rows",
        column: str,
        every: str = "month",
        where: str | None = None,
        by: "Columns" = None,
        *,
        cell: str = "3x1deg",
        good: bool | None = None,
        preferred: bool | None = None,
        newest: bool | None = None,
        unit: str | None = None,
        direction: bool | None = None,
    ) -> "DuckDBPyRelation":
        """Give the area-weighted `mean` of a column for each period, such as "day", "month" or "cycle".

        The means of boxes of size `cell` are weighted by area. `coverage` is their share of the globe, or of the region
        that `where` bounds. `by` names columns to keep apart. The other options are those of `overpasses`.
        """
        from ..analysis.extras import require
        from ..analysis.statistics.measurements import measurements

        require("analysis", "pyproj")
        from ..analysis.statistics.series import series

        with measurements(self, table, column, where, good, preferred, newest, unit, direction, by) as values:
            return self._matchup(*series(values, every, by, cell))

    def _matchup(self, query: str, fields: "list[pa.Field]") -> "DuckDBPyRelation":
        from ..analysis.lineage import declare_fields

        declare_fields(self, rows := self.sql(query), fields)
        return rows

    def _repr_html_(self) -> str:
        tables = describe(store=self.path).tables
        stored = [(each.name, each.rows, each.description) for each in tables if each.rows]
        return html_table(repr(self), ("table", "rows", "a row is"), stored)


def open(
    path: str | os.PathLike[str] = "lake",
    *,
    memory_limit: str | None = None,
    threads: int | None = None,
    temp_directory: str | os.PathLike[str] | None = None,
) -> Lake:
    """Open a store, given as a directory or an s3:// URL.

    Its queries use at most `memory_limit`, such as "4GB", and `threads`. What does not fit in memory goes to a private
    folder under `temp_directory`, by default TMPDIR, until the lake is closed.
    """
    return Lake(path, resources(memory_limit=memory_limit, threads=threads, temp_directory=temp_directory))
