"""`python -m benchmarks [SECTION...]`: run each comparison and print its figures. Use an idle machine."""

import argparse
import os
import platform
import tempfile
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from benchmarks.measure import Bench

SECTIONS = {
    "read-cryosat": ("reading", "cryosat_against_coda"),
    "read-szf": ("reading", "szf_against_ascat"),
    "ingest-szf": ("ingesting", "szf_archive"),
    "ingest-netcdf": ("netcdf", "hundred_passes"),
    "flow": ("ingesting", "szf_flow"),
    "formats": ("ingesting", "each_format"),
    "memory": ("ingesting", "one_gigabyte"),
    "size": ("ingesting", "real_store_size"),
    "query": ("querying", "thirty_days"),
    "regional": ("regional", "sea_level"),
    "grid": ("gridding", "against_ascat"),
    "collocate": ("collocating", "ten_million"),
    "validate": ("validating", "hundred_million"),
    "checks": ("checks", "cost"),
    "archive": ("archive", "one_day"),
    "bucket": ("bucket", "traffic"),
    "first": ("small_products", "first_ingestion"),
    "read-netcdf": ("netcdf", "against_xarray"),
    "memory-netcdf": ("netcdf", "large_sarin"),
    "small": ("small_products", "many"),
    "start": ("small_products", "start_up"),
}
"""Each section is a function in a module, which is imported only if the section runs."""

_OPTIONAL = ("ascat", "boto3", "moto", "psutil", "pyproj", "s3fs", "scipy", "xarray")


def _run(section: str, bench: Bench) -> None:
    module, function = SECTIONS[section]
    try:
        getattr(import_module(f"benchmarks.{module}"), function)(bench)
    except ModuleNotFoundError as error:
        if error.name not in _OPTIONAL:
            raise
        print(f"  skipped: needs {error.name}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument("--scale", type=float, default=1.0, help="shrink the data and the repeats, for a quick look")
    parser.add_argument("--real", type=Path, default=Path("../shared/data"), help="folder of real CryoSat products")
    options = parser.parse_args()
    for name in set(options.sections) - SECTIONS.keys():
        parser.error(f"there is no section {name!r}")
    installed = filter(find_spec, ("pyarrow", "duckdb", "polars", "prefect", "ascat"))
    libraries = ", ".join(f"{name} {version(name)}" for name in installed)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {libraries}")
    for name in options.sections or SECTIONS:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            os.environ["PREFECT_HOME"] = f"{folder}/prefect"
            _run(name, Bench(Path(folder), options.scale, options.real))


if __name__ == "__main__":
    main()
