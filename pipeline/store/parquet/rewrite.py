"""Writing a new file from old ones of one partition, without some products. Files are never changed in place."""

from collections.abc import Mapping, Sequence, Set

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...messages import command
from ..disk import Disk
from .files import DamagedFileError, FileWriter, StoredFile, is_intact
from .footer import unpacked, widened


def count_products(column: pa.Array | pa.ChunkedArray) -> dict[str, int]:
    counts = pc.value_counts(column)
    return dict(zip(counts.field("values").to_pylist(), counts.field("counts").to_pylist(), strict=True))


def rewrite(
    disk: Disk,
    files: Sequence[StoredFile],
    without: Set[str] = frozenset(),
    schema: pa.Schema | None = None,
    renamed: Mapping[str, str] = {},
) -> StoredFile:
    """Stage one file from files that share a schema, and keep at least one row. Another `schema` adds null columns.

    `renamed` gives the names that some of the old columns have in it.
    """
    writer = None
    try:
        for file in files:
            path = file.staged or file.path
            # Or the new file's checksum would vouch for damaged rows.
            if not disk.exists(path) or not (file.staged or is_intact(disk, path)):
                cause = f"{disk.root}/{path} is missing or damaged"
                raise DamagedFileError(f"{cause}; {command('verify')} says how to mend it")
            with disk.open(path) as stream, pq.ParquetFile(stream) as parquet:
                wide = widened(schema or unpacked(parquet.schema_arrow))
                writer = writer or FileWriter(disk, file.partition, wide)
                for group in range(parquet.num_row_groups):
                    table = parquet.read_row_group(group, use_threads=False)
                    for batch in (_fitted(table, wide, renamed) if file.outdated or schema else table).to_batches():
                        batch = _drop(batch, without) if without else batch
                        if batch.num_rows:
                            writer.add(batch, count_products(batch.column("product")))
        assert writer is not None
        return writer.finish()
    except BaseException:
        if writer:
            writer.abandon()
        raise


def _fitted(table: pa.Table, schema: pa.Schema, renamed: Mapping[str, str]) -> pa.Table:
    given = {renamed.get(name, name): table[name] for name in table.column_names}
    columns = [given[each.name] if each.name in given else pa.nulls(len(table), each.type) for each in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def _drop(batch: pa.RecordBatch, products: Set[str]) -> pa.RecordBatch:
    batch = batch.filter(pc.invert(pc.is_in(batch.column("product"), pa.array(sorted(products)))))
    field = batch.schema.field("product")
    if pa.types.is_dictionary(field.type):  # the names go too
        batch = batch.set_column(0, field, batch.column("product").dictionary_decode().dictionary_encode())
    return batch
