"""MATLAB files of version 5 or 7.3, read into the same plain values."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import UserError
from eegbench.formats.limits import require_plausible_size


def variable_names(path: Path) -> list[str]:
    """List the variables without reading them, and refuse a file that claims an absurd size."""
    import h5py
    from scipy.io import whosmat

    with _reading():
        if h5py.is_hdf5(path):
            sizes: list[int] = []
            with h5py.File(path) as file:
                file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
                names = [name for name in file if not name.startswith("#")]
        else:
            with path.open("rb") as file:
                listed = whosmat(file)
            names = [name for name, *_ in listed]
            sizes = [math.prod(shape) for _, shape, _ in listed]
    require_plausible_size(sum(sizes))
    return names


def read_variables(path: Path, names: Sequence[str], *, padded: bool = False) -> dict[str, Any]:
    """Read variables, with structs as dicts, cells as sequences, and axes of length one removed.

    `padded` admits compressed variables that hold more bytes than they use, as some versions of MATLAB wrote them.
    """
    import h5py
    from pymatreader import read_mat
    from scipy.io import loadmat

    variable_names(path)  # refuses an absurd size before any of it is read
    with _reading():
        if h5py.is_hdf5(path):
            found = read_mat(path, variable_names=list(names))
        else:
            with path.open("rb") as file:
                found = loadmat(
                    file, variable_names=list(names), simplify_cells=True, verify_compressed_data_integrity=not padded
                )
    if absent := [name for name in names if name not in found]:
        raise UserError(f"it has no variable {absent[0]}. The file may be cut short, or of another data set.")
    return {name: found[name] for name in names}


def numbers(value: Any, name: str) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf":
        raise UserError(f"{name} does not hold numbers.")
    return array.astype(np.float64, copy=False)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a damaged file fails in the parser with almost any type of error
        raise UserError(
            f"it cannot be read as a MAT file ({str(error) or type(error).__name__}). "
            "It may be empty or cut short: download it again."
        ) from None
