"""Working out the decoders of the products from store format 1, which recorded none.

The tables here describe past releases. They stay as they are when a layout changes, so that it makes these rows stale.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..layout.fingerprint import BY_USER, fingerprint_of
from ..layout.formats import Formats
from ..layout.ownership import table_in
from ..store.commit import Writer
from ..store.disk import Disk
from ..store.format1.migration import forget_assumed_decoders
from ..store.ledger import Ledger, listings
from ..store.ledger.products import ProductMetadata
from ..store.parquet.files import fingerprint
from ..store.parquet.footer import narrowed
from .ownership import Ownership

# The fingerprints of the decoders that came with format 2, each with the types and versions that format 1 had of it.
# They give a product the values that it has in format 1, unless it shows one of the signs below.
_DECODERS = (
    ("eps:fc22b47aeaecb1e4", "ASCA_SZF_1B", "10 11"),
    ("eps:33545d646ba428bb", "ASCA_SZF_1B", "12"),
    ("eps:6971e8e1fbedd6e4", "ASCA_SZF_1B", "13"),
    ("eps:8ea1e66fde89a7c8", "ASCA_SZR_1B", "11"),
    ("eps:d41fada0b7dc4e95", "ASCA_SZR_1B", "12"),
    ("eps:c93574313c57408d", "ASCA_SZR_1B", "13"),
    ("eps:e8ab0a032c15c0ff", "ASCA_SZO_1B", "11"),
    ("eps:cdd4cd71848c8f28", "ASCA_SZO_1B", "12"),
    ("eps:dd84261123df3c12", "ASCA_SZO_1B", "13"),
    ("eps:886752def3947cc7", "ASCA_SMR_02", "10"),
    ("eps:9a160a43ef976d26", "ASCA_SMR_02", "11"),
    ("eps:8a25270f6d2173fa", "ASCA_SMR_02", "12"),
    ("eps:7c3ecf05b64a95c4", "ASCA_SMO_02", "10"),
    ("eps:8db8ca3efb9208db", "ASCA_SMO_02", "11"),
    ("eps:378d632a8756ae7b", "ASCA_SMO_02", "12"),
    ("earth_explorer:4a169ef4d4b87b0f", "SIR_LRMI2_ SIR_SARI2_ SIR_SINI2_ SIR_FDMI2_", "C"),
    ("earth_explorer:4a169ef4d4b87b0f", "SIR_SIDI2_", "C D E"),
    ("earth_explorer:6ea92fff935ccf74", "SIR_LRMI2_ SIR_SARI2A SIR_SARI2B SIR_SINI2_ SIR_SIDI2_ SIR_FDMI2_", "0 A B"),
    ("earth_explorer:c721383183e1af87", "SIR1SIC21B SIR2SIC21B", "0 A B C D E"),
    ("earth_explorer:ab6d3bd570b75512", "SIR1SAC21B SIR2SAC21B", "0 A B C D E"),
    ("earth_explorer:0c0f2369423188e5", "SIR_FDM_2_", "0 A B C"),
    ("earth_explorer:bb54e940d93e5726", "SIR_LRM_2_ SIR_SAR_2_ SIR_SIN_2_ SIR_GDR_2_", "C"),
    ("earth_explorer:bb54e940d93e5726", "SIR_SID_2_", "C D E"),
    (
        "earth_explorer:27f87f57af0a0294",
        "SIR_LRM_2_ SIR_SAR_2A SIR_SAR_2B SIR_SIN_2_ SIR_SID_2_ SIR_GDR_2A SIR_GDR_2B",
        "0 A B",
    ),
    ("earth_explorer:1c37dea3e2f86883", "SIR_LRM_1B", "C"),
    ("earth_explorer:1c37dea3e2f86883", "SIR_FDM_1B", "C D E"),
    ("earth_explorer:837c5bc4cd172ab5", "SIR_LRM_1B SIR_FDM_1B", "0 A B"),
    ("earth_explorer:548648d95ee4a883", "SIR_SAR_1B", "C"),
    ("earth_explorer:45e9fa9a377d2e35", "SIR_SAR_1B", "0 A B"),
    ("earth_explorer:aed618cc29e89a3d", "SIR_SIN_1B", "C"),
    ("earth_explorer:0a5f1bc8913005a2", "SIR_SIN_1B", "0 A B"),
    ("netcdf:e64df2355aa6c62e", "SIR_LRMI2_ SIR_SARI2_ SIR_SINI2_", "D"),
    ("netcdf:51c5cc7a244d804f", "SIR_LRMI2_ SIR_SARI2_ SIR_SINI2_", "E"),
    ("ceos:6614a7ac0ee3076b", "ALT.WAP", "0"),
    ("eps:dd44906df3de65c0", "GRAS_xxx_1B", "10"),
)
_BY_KIND = {
    (kind, version): decoder
    for decoder, kinds, versions in _DECODERS
    for kind in kinds.split()
    for version in versions.split()
}


def _marker(value: float) -> Callable[..., Any]:
    return lambda column: abs(column.cast(pa.float64()).to_numpy() - value) < 1e-6


def _from_another_second(own: pa.ChunkedArray, looked_up: pa.ChunkedArray) -> Any:
    lag = (own.to_numpy() - looked_up.to_numpy()) / np.timedelta64(1, "s")
    return (lag < -0.001) | (lag > 0.906)


# Markers for "no value" that format 1 kept as numbers, and 1 Hz values that it took through the index of a cut file.
_SIGNS: dict[str, dict[tuple[str, ...], Callable[..., Any]]] = {
    "cryosat_fdm": {("wind_speed",): _marker(0), ("off_nadir_angle",): _marker(0)},
    "cryosat_fdm_20hz": {("peakiness_20hz",): _marker(0)},
    "cryosat_l2i": {("dem_elv_from_mdl",): _marker(-999_000)},
    "cryosat_l2i_netcdf": {
        ("dem_height_20_ku",): _marker(-999),
        ("noise_power_20_ku",): _marker(-9999.99),
        ("time_20_ku", "time_cor_01"): _from_another_second,
    },
}
_UNREAD = {(kind, "11"): "(class 7, group 2, subclass 6, version 0;" for kind in ("ASCA_SMR_02", "ASCA_SMO_02")}
"""This text is part of the warning about a record that format 1 stepped over."""


def decoders_of(
    disk: Disk, ledger: Ledger, formats: Formats, products: Mapping[str, ProductMetadata]
) -> dict[str, str]:
    """A product of a user's own layouts is left out while those are not given."""
    marked = _with_signs(disk, ledger, products)
    decoders, ownership = {}, Ownership(ledger)
    users = [each for each in formats.definitions() if not each.built_in]
    for name, metadata in products.items():
        kind = (metadata.kind.type, metadata.kind.version)
        if (decoder := _BY_KIND.get(kind)) and not ownership.has_users_table(name):
            same = name not in marked and not (kind in _UNREAD and _UNREAD[kind] in " ".join(metadata.warnings))
        elif own := [each for each in users if kind[0] in each.types and kind[1] in each.versions]:
            decoder, same = (
                fingerprint_of(formats, own[0].container, *kind),
                _has_present_schemas(ledger, formats, name),
            )
        else:
            continue
        decoders[name] = (
            decoder if same else f"{decoder.partition(':')[0]}:format 1{BY_USER * decoder.endswith(BY_USER)}"
        )
    return decoders


def _has_present_schemas(ledger: Ledger, formats: Formats, product: str) -> bool:
    """The columns and their types are all that is known of the layouts which a user once had."""

    def present(table: str) -> str:
        unmarked = formats.schema(table).remove_metadata()
        return formats.once("schema fingerprint", table, lambda: fingerprint(narrowed(unmarked)))

    own = [file for file in listings.of_product(ledger, product) if file.table != "products"]
    return all(file.table in formats.tables and file.schema == present(file.table) for file in own)


def _with_signs(disk: Disk, ledger: Ledger, products: Mapping[str, ProductMetadata]) -> set[str]:
    files = {(f.table, f.path) for name in products for f in listings.of_product(ledger, name) if f.table in _SIGNS}
    marked: set[str] = set()
    for table, path in sorted(files):
        try:
            with disk.open(path) as stream, pq.ParquetFile(stream) as parquet:
                rows = parquet.read(
                    ["product", *(name for names in _SIGNS[table] for name in names)], use_threads=False
                )
        except (FileNotFoundError, pa.ArrowException):
            marked.update(ledger.file(path).contents)
            continue
        for names, shows in _SIGNS[table].items():
            found = rows["product"].filter(shows(*(rows[name] for name in names)))
            marked.update(found.cast(pa.string()).unique().to_pylist())
    return marked


def mend_release_0_2(writer: Writer) -> None:
    """Release 0.2.0 took a user's table or product of format 1 for the built-in one of its name or type."""
    ledger = writer.ledger
    if not (ledger.fact("release") or "").startswith("0.2.0+"):
        return
    with ledger.transaction():
        for (table, version), schema in ledger.schemas_in_use().items():
            oldest = listings.paths_with_schema(ledger, table, version)[0]
            with suppress(FileNotFoundError, pa.ArrowException), writer.disk.open(oldest) as stream:
                written = narrowed(pq.read_schema(stream))
                if table_in(table, written) != table_in(table, schema):
                    ledger.add_schema(table, written)
        forget_assumed_decoders(ledger)
