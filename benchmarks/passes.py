"""Many Sentinel-6 passes, made from the few real ones by moving them in time."""

import re
import shutil
from datetime import datetime, timedelta
from itertools import cycle
from pathlib import Path

import h5py
import numpy as np

START = datetime(2024, 1, 1)
PERIOD = timedelta(seconds=3375)
"""This is two seconds more than a pass takes, so that no copies overlap. 768 of them fill 30 days."""
_FIRST_CYCLE, _PASSES_IN_CYCLE = 116, 254
_TIME = re.compile(r"\d{8}T\d{6}|\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d")
_TIMED = ("first_measurement_time", "last_measurement_time", "equator_time", "history", "product_name")


def real_passes(real: Path) -> list[Path]:
    """Find the whole low-resolution passes, which lie beside the folder that `--real` names."""
    return sorted(real.parent.glob("more-data/sentinel6/S6A_P4_2__LR_RED_*.nc"))


def write_passes(originals: list[Path], folder: Path, count: int) -> list[Path]:
    """Copy the originals in turn, as `count` passes that follow each other from START. Each keeps its ground track."""
    folder.mkdir(parents=True, exist_ok=True)
    return [_write_pass(original, folder, number) for number, original in zip(range(count), cycle(originals))]


def _write_pass(original: Path, folder: Path, number: int) -> Path:
    cycles, passes = divmod(number, _PASSES_IN_CYCLE)
    numbers = {"cycle_number": _FIRST_CYCLE + cycles, "pass_number": passes + 1}
    shift = START + number * PERIOD - datetime.fromisoformat(_TIME.findall(original.name)[0])

    def moved_time(found: re.Match[str]) -> str:
        form = f"%Y-%m-%d{found[0][10]}%H:%M:%S" if "-" in found[0] else "%Y%m%dT%H%M%S"
        return f"{datetime.fromisoformat(found[0]) + shift:{form}}"

    def moved(text: str) -> str:
        return re.sub(r"_\d{3}_\d{3}_", "_{:03}_{:03}_".format(*numbers.values()), _TIME.sub(moved_time, text), count=1)

    path = shutil.copyfile(original, folder / moved(original.name))
    with h5py.File(path, "r+") as file:
        for key in _TIMED:
            stored = file.attrs.get_id(key)  # `modify` would cut the last letter, to end the text with a zero
            stored.write(np.array(moved(file.attrs[key].decode()).encode()), stored.get_type())
        for key, value in (numbers | {"absolute_rev_number": 14_554 + number // 2}).items():
            file.attrs.modify(key, [value])
        for name in ("data_01/time", "data_01/time_tai"):
            file[name][...] += shift.total_seconds()
    return path
