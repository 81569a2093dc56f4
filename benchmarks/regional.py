"""A month's edited sea level in a region, from an open lake, against an xarray script over the same passes."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import orbitlake
from benchmarks.measure import Bench, agree, command, seconds, show
from benchmarks.passes import real_passes, write_passes

WEST, SOUTH, EAST, NORTH = -170, -30, -120, 30
"""This is the tropical Pacific."""
_QUERY = f"""
    SELECT time, latitude, longitude, sea_level_anomaly FROM altimetry
    WHERE time >= '2024-01-01' AND time < '2024-02-01' AND in_box(latitude, longitude, {WEST}, {SOUTH}, {EAST}, {NORTH})
        AND sea_level_anomaly IS NOT NULL AND preferred
    ORDER BY time
"""
_NEEDED = {"surface_classification_flag": (0, 0), "ku/ssha": (-3, 3), "ku/swh_ocean": (0, 8), "ku/sig0_ocean": (7, 28)}
_LIMITS = {
    "ku/range_ocean_numval": (16, 20),
    "ku/range_ocean_rms": (0, 0.17),
    "ku/swh_ocean_rms": (0, 1.5),
    "ku/sig0_ocean_rms": (0, 1),
    "ku/sea_state_bias": (-1, 1),
    "model_dry_tropo_cor_measurement_altitude": (-2.4, -2.1),
    "rad_wet_tropo_cor": (-0.6, 0),
    "iono_cor_alt_filtered": (-0.4, 0.04),
    "dac": (-1, 1),
    "ocean_tide_sol2": (-5, 5),
    "solid_earth_tide": (-1, 1),
    "pole_tide": (-0.1, 0.1),
}
_BAD = {
    **{f"{band}_ocean_qual": [1] for band in ("ku/range", "ku/swh", "ku/sig0", "c/range")},
    **{f"rad_{name}": [1] for name in ("rain_flag", "sea_ice_flag", "tb_187_qual", "tb_238_qual", "tb_340_qual")},
    "rain_flag": [1, 2, 4],
    "orbit_type_flag": [0, 1, 2],
}
"""These three are the view's rules. A limit or a flag is passed where the file has no value for it."""
_ROUNDING = 1e-9


def _edited(path: Path) -> tuple[NDArray[Any], ...] | None:
    """Read the places first, and only what the rules need of a pass that enters the region."""
    with xr.open_dataset(path, group="data_01") as common:
        north, east = common["latitude"].values, (common["longitude"].values + 180) % 360 - 180
        kept = (north >= SOUTH) & (north <= NORTH) & (east >= WEST) & (east <= EAST)
        if not kept.any():
            return None
        with xr.open_dataset(path, group="data_01/ku") as ku, xr.open_dataset(path, group="data_01/c") as c:

            def values(name: str) -> Any:
                band, _, variable = name.rpartition("/")
                group = {"": common, "ku": ku, "c": c}[band]
                return group[variable].values if variable in group else np.full(len(kept), np.nan)

            for name, (low, high) in (_NEEDED | _LIMITS).items():
                within = abs((found := values(name)) - (low + high) / 2) <= (high - low) / 2 + _ROUNDING
                kept &= within | (np.isnan(found) & (name in _LIMITS))
            for name, codes in _BAD.items():
                kept &= ~np.isin(values(name), codes)
            radiometer = common["rad_surface_type_flag"]
            land = radiometer.flag_values[radiometer.flag_meanings.split().index("land")]
            kept &= (radiometer.values != land) & ~np.isnan(values("mean_sea_surface_sol1"))
            return common["time"].values[kept], north[kept], east[kept], values("ku/ssha")[kept]


def sea_level(bench: Bench) -> None:
    if not (originals := real_passes(bench.real)):
        print(f"  skipped: there are no Sentinel-6 passes beside {bench.real}")
        return
    paths = write_passes(originals, bench.folder / "in", max(bench.scaled(750), len(originals)))
    command("ingest", bench.folder / "in", "--store", store := bench.folder / "lake", "--direct")
    passes: list[Any] = []
    theirs = seconds(lambda: passes.extend(filter(None, map(_edited, paths))))
    time, *numbers = map(np.concatenate, zip(*passes, strict=True))
    with orbitlake.open(store) as lake:
        first = seconds(lambda: lake.sql(_QUERY).fetchnumpy())
        (ours,) = bench.best(lambda: lake.sql(_QUERY).fetchnumpy())
        our_time, *our_numbers = lake.sql(_QUERY).fetchnumpy().values()
    agree(len(time) == len(our_time) > 0, "the rows that pass the editing")
    agree((abs(time - our_time) <= np.timedelta64(1, "us")).all(), "the times")
    agree(np.allclose(numbers, our_numbers, rtol=0, atol=_ROUNDING), "the places or the anomalies")
    sizes = f"{len(time):,} values from {len(passes)} of {len(paths)} passes"
    show("speed / xarray's, in an open lake", theirs / ours, f"{1000 * ours:.0f} ms against {theirs:.1f} s: {sizes}")
    show("speed / xarray's, as the lake's first query", theirs / first, f"{1000 * first:.0f} ms")
