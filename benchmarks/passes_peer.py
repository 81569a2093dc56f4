"""The usual way without orbitlake: xarray, then pyarrow's default writer. `python -m benchmarks.passes_peer IN OUT`."""

import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import xarray as xr


def convert(path: Path, folder: Path) -> None:
    """Write one table, with the decoded variables of all groups, which share their one dimension."""
    with xr.open_datatree(path) as tree:
        groups = [(node.path, node.to_dataset(inherit=False)) for node in tree.subtree]
        columns = {f"{at}/{name}": each.values for at, group in groups for name, each in group.variables.items()}
    pq.write_table(pa.table(columns), folder / f"{path.stem}.parquet")


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    target.mkdir()
    for product in sorted(source.iterdir()):
        convert(product, target)
