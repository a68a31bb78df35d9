"""Plain arrays of channels and samples, in NumPy's and MATLAB's files."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.errors import Findings, UserError, suggestion
from eegbench.formats import matfile
from eegbench.formats.limits import require_plausible_size
from eegbench.formats.source import FROM_PYTHON, FileHints, Source, Trace
from eegbench.text import listing

SUFFIXES = (".npy", ".npz", ".mat")
_RATE = re.compile(r"fs|s?_?rate|sfreq|fsample|sampl(e|ing)_?(rate|freq(uency)?)", re.IGNORECASE)
_NAMES = re.compile(r"(ch|chan|channel|electrode)s?_?(names?|labels?)?|labels?|names", re.IGNORECASE)
_FEWEST_SAMPLES = 32


def open_array(path: Path, hints: FileHints, findings: Findings) -> Source:
    variables = dict(_flattened(variables_in(path)))
    name, array = _signal(variables, None if path.suffix.lower() == ".npy" else hints.variable)
    array = np.atleast_2d(array)
    if array.ndim != 2:
        raise UserError(
            f"{name} has shape {array.shape}, and a recording has two axes: channels and samples.\n"
            f"Save each trial as a file of its own. {FROM_PYTHON}"
        )
    require_plausible_size(array.size)

    def called(pattern: re.Pattern[str]) -> list[np.ndarray]:
        return [value for key, value in variables.items() if pattern.fullmatch(key.rpartition(".")[2])]

    told = len(hints.channel_names)
    if told in array.shape:
        data = array.T if array.shape[1] == told else array
    elif any(value.shape == array.shape[:1] and _are_names(value) for value in called(_NAMES)):
        data = array
    else:
        data = array.T if array.shape[0] > array.shape[1] else array
    rates = {float(value.item()) for value in called(_RATE) if value.size == 1 and value.dtype.kind in "iuf"}
    listed = [value for value in called(_NAMES) if value.shape == (len(data),) and value.dtype.kind in "UO"]
    traces = [Trace(str(label).strip()) for label in listed[0]] if listed else [Trace(None)] * len(data)
    rate = rates.pop() if len(rates) == 1 and 0 < min(rates) < np.inf else None
    source = Source(traces, rate, data.shape[1], lambda rows, a, b: np.array(data[rows, a:b], np.float64), (path,))
    vectors = {key: value for key, value in variables.items() if key != name and value.shape == data.shape[1:]}
    source.columns = {key: partial(_as_codes, value) for key, value in vectors.items()}
    return source


def _are_names(values: np.ndarray) -> bool:
    """Labels of samples repeat, and names of channels do not."""
    return values.dtype.kind in "UO" and len(set(map(str, values))) == len(values)


def _as_codes(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float64 if values.dtype.kind in "biuf" else str)


def variables_in(path: Path) -> Mapping[str, Any]:
    if path.suffix.lower() == ".mat":
        return matfile.read_variables(path, matfile.variable_names(path))
    try:
        if path.suffix.lower() == ".npy":
            return {"its array": np.load(path, mmap_mode="r")}
        with path.open("rb") as file, np.load(file) as archive:
            require_plausible_size(sum(member.file_size for member in archive.zip.infolist()) // 8)
            return dict(archive)
    except UserError:
        raise
    except Exception as error:  # a damaged file fails in the parser with almost any type of error
        raise UserError(
            f"it cannot be read as arrays of numbers ({error}). Pickled objects are never loaded; save it with "
            f"numpy.save.\n{FROM_PYTHON}"
        ) from None


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Yield every array, with the fields of a struct as `struct.field`."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not isinstance(value, list) or all(isinstance(item, str) for item in value):
            yield f"{prefix}{name}", np.asarray(value)


def _signal(variables: dict[str, np.ndarray], wanted: str | None) -> tuple[str, np.ndarray]:
    long = {key: value for key, value in variables.items() if max(value.shape, default=0) >= _FEWEST_SAMPLES}
    numeric = {key: value for key, value in long.items() if value.dtype.kind in "iuf"}
    if wanted and wanted not in numeric:
        raise UserError(f"dataset.variable: it has no array of samples called {wanted}. {suggestion(wanted, numeric)}")
    found = [wanted] if wanted else [key for key, value in numeric.items() if value.ndim > 1] or list(numeric)
    if not found:
        raise UserError(
            f"it holds no array of channels and samples, only: {listing(variables) or 'nothing'}.\n{FROM_PYTHON}"
        )
    if len(found) > 1:
        raise UserError(f"{listing(found)} could each be the recording. Name one with dataset.variable.")
    return found[0], numeric[found[0]]
