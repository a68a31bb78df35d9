"""Writers of the data sets' file formats that share nothing with the readers or the simulator, and ways to read."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from eegbench.core.errors import Findings, UserError
from eegbench.datasets.base import Request


def cell(items, column=False):
    """Return a MATLAB cell array, 1 x n or n x 1."""
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array[:, None] if column else array[None]


def write_mat(path, variables, version="5"):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if version == "5":
        savemat(path, variables)
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(116) + bytes(8) + b"\x00\x02IM")
    return path


def _store(group, name, value):
    """Store as MATLAB 7.3 does: axes reversed, structs as groups, text as UTF-16, and cells as references."""
    if isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for field, content in value.items():
            _store(item, field, content)
    elif isinstance(value, str):
        item, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], np.uint16)), "char"
        item.attrs["MATLAB_int_decode"] = np.int32(2)
    elif (array := np.atleast_2d(value)).dtype == object:
        shelf = group.file.require_group("#refs#")
        references = [_store(shelf, f"r{len(shelf)}{name}", content).ref for content in array.ravel()]
        data = np.array(references, h5py.ref_dtype).reshape(array.shape).T
        item, kind = group.create_dataset(name, data=data), "cell"
    else:
        item = group.create_dataset(name, data=array.T)
        kind = {"float64": "double", "float32": "single"}.get(array.dtype.name, array.dtype.name)
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def trials_of(dataset, **request):
    """Return a data set's trials as its reader yields them, and the findings; problems are raised."""
    findings = Findings()
    recordings = dataset.find(Request(**request), findings)
    findings.raise_problems()
    return [trial for recording in recordings for trial in dataset.read(recording, findings)], findings


def refusal(function, *arguments, **more):
    with pytest.raises(UserError) as caught:
        function(*arguments, **more)
    return str(caught.value)


def names(channels):
    return [channel.name for channel in channels]
