"""What is remembered of one file's variables never changes how another file is read."""

import random

import h5py
import numpy as np
import pytest

from orbitlake import ProductError
from orbitlake.containers.netcdf import hdf5_attributes, hdf5_memo, open_file
from orbitlake.sources.data import Data


def described(content):
    """All that the container learns of each variable, or the refusal."""
    try:
        file = open_file(Data(content))
        variables = [file.variable(name) for name in file.variables()]
        return [
            (each.name, repr(dict(each.attributes)), repr(each.gaps()), each.dtype.hasobject or each.read().tobytes())
            for each in variables
        ]
    except ProductError as error:
        return str(error)


def plainly(content):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hdf5_memo, "KEPT", 0)
        return described(content)


def made(path, others, *, scale=0.01, fill=-1, units="m", text="vlen", named="<i2", **options):
    """Over eight attributes go into a heap, outside the variable's header."""
    with h5py.File(path, "w", track_order=True, libver="v108") as file:
        file["kind"] = np.dtype(named)
        storage = {"data": np.arange(5000, dtype="i2"), "chunks": (5000,), "compression": "gzip"} | options
        for name in ("a", "twin"):
            attributes = file.create_dataset(name, track_order=True, **storage).attrs
            attributes.update({f"other_{number}": number for number in range(others)})
            attributes.update(scale_factor=scale, _FillValue=np.int16(fill), units=np.bytes_(units), text=text)
            attributes.create("named", np.frombuffer(b"\1\0", named), dtype=file["kind"])
        file["link"] = file["a"]
    return path.read_bytes()


CHANGES = [{"scale": 0.02}, {"fill": -2}, {"units": "s"}, {"text": "else"}, {"named": ">i2"}, {"shuffle": True}]
CHANGES += [{"compression": "lzf"}, {"chunks": (4999,)}, {"data": None, "shape": (5000,), "dtype": "i2"}]
CHANGES += [{"data": np.arange(5000, dtype="u2"), "dtype": "f4"}, {"data": np.arange(5001, dtype="i2")}]


@pytest.mark.parametrize("others", [0, 60])
def test_a_file_that_differs_from_its_neighbour_in_one_thing_is_read_by_its_own(tmp_path, others):
    usual = made(tmp_path / "usual.nc", others)
    for change in CHANGES:
        odd = made(tmp_path / "odd.nc", others, **change)
        assert described(usual) == plainly(usual)
        assert described(odd) == plainly(odd)
        assert "shuffle" in change or "chunks" in change or plainly(odd) != plainly(usual)


@pytest.mark.parametrize("others", [0, 12])
def test_a_damaged_neighbour_is_refused_as_it_would_be_alone(tmp_path, others):
    usual, refused = made(tmp_path / "usual.nc", others), 0
    for at in random.Random(0).sample([at for at, byte in enumerate(usual[:6000]) if byte and at > 8], 100):
        damaged = usual[:at] + bytes([usual[at] ^ 4]) + usual[at + 1 :]
        described(usual)
        alone = plainly(damaged)
        assert described(damaged) == alone
        refused += isinstance(alone, str)
    assert refused > 20


def test_real_passes_share_their_attributes_and_read_the_same(shared, monkeypatch):
    first, second = (path.read_bytes() for path in sorted(shared.glob("more-data/sentinel6/*_LR_*.nc"))[:2])
    expected, read, value = plainly(second), [], hdf5_attributes._value
    described(first)
    monkeypatch.setattr(hdf5_attributes, "_value", lambda *arguments: read.append(1) or value(*arguments))
    assert described(second) == expected
    assert len(read) < 20
