"""Plain arrays of channels and samples, in NumPy's and MATLAB's files: one recording, or several trials."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.text import listing, natural_key
from eegbench.electrodes.montage import electrode
from eegbench.formats import array_trials, matfile, toolbox_structs
from eegbench.formats.limits import require_plausible_size
from eegbench.formats.source import FROM_PYTHON, FileHints, Source, Trace

SUFFIXES = (".npy", ".npz", ".mat")
_RATE = re.compile(r"fs|s?_?rate|sfreq|fsample|sampl(e|ing)_?(rate|freq(uency)?)", re.IGNORECASE)
_CHANNELS = re.compile(r"(ch|chan|channel|electrode)s?_?(names?|labels?)?", re.IGNORECASE)
_NAMES = re.compile(f"{_CHANNELS.pattern}|labels?|names", re.IGNORECASE)
_NUMBER = re.compile(r"\d+(?=\D*$)")  # the last one in a name

Signal = np.ndarray | list[np.ndarray]
"""An array, or a cell array of trials."""


def open_array(path: Path, hints: FileHints, findings: Findings) -> Source:
    stored = variables_in(path)
    if source := toolbox_structs.source_in(path, stored, hints, findings):
        return source
    variables = dict(_flattened(stored))
    arrays = {key: value for key, value in variables.items() if isinstance(value, np.ndarray)}
    name, signal, numbers = _signal(variables, None if path.suffix.lower() == ".npy" else hints.variable, findings)

    def called(pattern: re.Pattern[str]) -> list[np.ndarray]:
        return [value for key, value in arrays.items() if pattern.fullmatch(key.rpartition(".")[2])]

    rates = {float(value.item()) for value in called(_RATE) if value.size == 1 and value.dtype.kind in "iuf"}
    rate = rates.pop() if len(rates) == 1 and 0 < min(rates) < np.inf else None
    names = [[str(label).strip() for label in value] for value in called(_NAMES) if _are_names(value)]
    if isinstance(signal, list) or signal.ndim > 2:  # there, `labels` may as well be those of the trials
        electrodes = [own for own in names if any(map(electrode, own))]
        names = electrodes or [list(map(str.strip, value)) for value in called(_CHANNELS) if _are_names(value)]
    counts = [*map(len, names), len(hints.channel_names)]

    def traces(channels: int) -> list[Trace]:
        return list(map(Trace, next((own for own in names if len(own) == channels), [None] * channels)))

    if isinstance(signal, list) or signal.ndim > 2:
        trials = array_trials.trials_of(name, signal, counts, rate, hints)
        source = array_trials.epoched(path, trials, traces(len(trials[0])), rate, hints)
        if numbers and (total := numbers[-1] - numbers[0] + 1) > len(numbers):
            source.logged = [(number - numbers[0] + 1, total) for number in numbers]
        per_trial = {key: value for key, value in arrays.items() if value.shape == (len(trials),)}
        source.metadata = {key: list(map(toolbox_structs.name_of, value.tolist())) for key, value in per_trial.items()}
        return source

    data = _channels_first(np.atleast_2d(signal), len(hints.channel_names), list(map(len, names)))
    require_plausible_size(data.size)
    source = Source(
        traces(len(data)), rate, data.shape[1], lambda rows, a, b: np.array(data[rows, a:b], np.float64), (path,)
    )
    vectors = {key: value for key, value in arrays.items() if key != name and value.shape == data.shape[1:]}
    source.columns = {key: partial(_as_codes, value) for key, value in vectors.items()}
    return source


def _channels_first(array: np.ndarray, told: int, named: list[int]) -> np.ndarray:
    """Go by the number of names that the user gave, or that the file has; and else take the shorter axis."""
    if told in array.shape:
        return array.T if array.shape[1] == told else array
    return array.T if len(array) not in named and array.shape[0] > array.shape[1] else array


def _are_names(values: np.ndarray) -> bool:
    """Labels of samples repeat, and names of channels do not."""
    return values.ndim == 1 and values.dtype.kind in "UO" and not _repeats(values)


def _repeats(values: np.ndarray) -> bool:
    return len(set(map(str, values))) < len(values)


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


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Signal]]:
    """Yield every array and cell array of trials, with the fields of a struct as `struct.field`."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif cells := array_trials.cells_in(value):
            yield f"{prefix}{name}", cells
        elif not isinstance(value, list) or all(isinstance(item, str) for item in value):
            yield f"{prefix}{name}", np.asarray(value)


def _is_signal(value: Signal) -> bool:
    array = value[0] if isinstance(value, list) else value
    return array.dtype.kind in "iuf" and max(array.shape, default=0) >= array_trials.FEWEST_SAMPLES


def _signal(variables: dict[str, Signal], wanted: str | None, findings: Findings) -> tuple[str, Signal, list[int]]:
    """Return its name, itself and, if each trial is a variable, the numbers in their names."""
    signals = {key: value for key, value in variables.items() if _is_signal(value)}
    several_axes = [key for key, value in signals.items() if isinstance(value, list) or value.ndim > 1]
    if wanted:
        names = [wanted] if wanted in signals else [key for key in signals if _NUMBER.sub("", key) == wanted]
    else:
        names = several_axes or list(signals)
    if wanted and not names:
        raise UserError(f"dataset.variable: it has no array of samples called {wanted}. {suggestion(wanted, signals)}")
    if not names:
        raise UserError(
            f"it holds no array of channels and samples, only: {listing(variables) or 'nothing'}.\n{FROM_PYTHON}"
        )
    if len(names) == 1:
        return names[0], signals[names[0]], []
    names.sort(key=natural_key)
    are_numbered = len({_NUMBER.sub("#", key) for key in names}) == 1
    if not (are_numbered and (trials := array_trials.cells_in([signals[key] for key in names]))):
        raise UserError(
            f"{listing(names)} could each be the recording. Name one with dataset.variable. For numbered trials such "
            f"as eeg1 and eeg2, name them without the number.\n{FROM_PYTHON}"
        )
    numbers = [int(_NUMBER.findall(key)[0]) for key in names]
    findings.notes.append(f"the variables {names[0]} to {names[-1]} are its trials, in the order of their numbers.")
    if gaps := [f"{one} and {other}" for one, other in pairwise(numbers) if other - one > 1]:
        findings.notes.append(
            f"its variables' numbers have a gap between {listing(gaps, 3)}. Labels that are given in order must either "
            "list every number, or just the trials that are there."
        )
    return f"{names[0]} to {names[-1]}", trials, numbers
