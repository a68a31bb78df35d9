"""The structs of EEGLAB and FieldTrip, in a MAT file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import listing
from eegbench.formats import array_trials, matfile
from eegbench.formats.limits import require_plausible_size
from eegbench.formats.source import FileHints, Source, Trace

_EEGLAB = {"data", "srate", "chanlocs"}


def source_in(path: Path, variables: Mapping[str, Any], hints: FileHints, findings: Findings) -> Source | None:
    """Return None if the file has no such struct, or if `dataset.variable` names something else."""
    candidates = {"": variables} | {name: value for name, value in variables.items() if isinstance(value, Mapping)}
    structs = {name: value for name, value in candidates.items() if _is_eeglab(value) or _is_fieldtrip(value)}
    if hints.variable:
        structs = {name: value for name, value in structs.items() if name == hints.variable}
    if len(structs) > 1:
        raise UserError(f"{listing(structs)} could each be the recording. Name one with dataset.variable.")
    for struct in structs.values():
        try:
            return (_eeglab if _is_eeglab(struct) else _fieldtrip)(path, struct, hints, findings)
        except (TypeError, ValueError, KeyError, IndexError, AttributeError) as error:
            raise UserError(f"its struct is not as EEGLAB or FieldTrip writes it ({error!r}).") from None
    return None


def _is_eeglab(struct: Mapping[str, Any]) -> bool:
    places = struct.get("chanlocs")
    are_structs = isinstance(places, Mapping) or (
        isinstance(places, list) and all(isinstance(p, Mapping) for p in places)
    )
    return struct.keys() >= _EEGLAB and are_structs


def _is_fieldtrip(struct: Mapping[str, Any]) -> bool:
    """One continuous recording is read as any other array is."""
    trials = struct.get("trial")
    has_trials = array_trials.cells_in(trials) or (isinstance(trials, np.ndarray) and trials.ndim == 3)
    return bool(has_trials) and "label" in struct and not struct.keys().isdisjoint({"fsample", "time"})


def _field(structs: Any, name: str) -> list[Any]:
    """Return one field of an array of structs, which comes as a list of dicts or as a dict of lists."""
    if isinstance(structs, Mapping):
        values = structs.get(name, [])
        return list(values) if isinstance(values, list) or np.ndim(values) else [values]
    return [struct.get(name) for struct in structs]


def name_of(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, int | float | np.number) else str(value).strip()


def _from_their_events(trials: list[np.ndarray], leads: list[int], rate: float, findings: Findings) -> list[np.ndarray]:
    """Leave out the samples before each trial's event, unless that is all of it."""
    leads = [lead if lead < trial.shape[1] else 0 for trial, lead in zip(trials, leads, strict=True)]
    if any(leads):
        findings.notes.append(f"the {max(leads) / rate:.3g} s before each epoch's event are left out.")
    return [trial[:, lead:] for trial, lead in zip(trials, leads, strict=True)]


def _eeglab(path: Path, struct: Mapping[str, Any], hints: FileHints, findings: Findings) -> Source:
    if isinstance(struct["data"], str):
        raise UserError(
            f"its samples are in {struct['data']}. Give it the suffix .set, and keep the two files together."
        )
    data = np.atleast_2d(matfile.numbers(struct["data"], "data"))
    require_plausible_size(data.size)
    rate = float(struct["srate"])
    names: list[str | None] = [*map(name_of, _field(struct["chanlocs"], "labels"))] or [None] * len(data)
    if len(names) != len(data) or not 0 < rate < np.inf:
        raise UserError(f"its data has shape {data.shape}, for {len(names)} channels at {rate:g} Hz.")
    traces = list(map(Trace, names))
    events = struct.get("event", [])
    kinds = list(map(name_of, _field(events, "type")))
    samples = [float(latency) - 1 for latency in _field(events, "latency")]
    if data.ndim == 2:
        lengths = [float(np.nansum(length or 0)) if np.size(length) else 0 for length in _field(events, "duration")]
        source = Source(traces, rate, data.shape[1], lambda rows, start, stop: data[rows, start:stop], (path,))
        marks = zip(samples, lengths or [0] * len(kinds), kinds, strict=True)
        source.annotations = [(sample / rate, length / rate, kind) for sample, length, kind in marks]
        return source
    lead = max(0, round(-float(struct.get("xmin", 0)) * rate))
    at = {round(sample): kind for sample, kind in reversed(list(zip(samples, kinds, strict=True)))}
    locking = [at.get(epoch * data.shape[1] + lead, "trial") for epoch in range(data.shape[2])]
    trials = _from_their_events(list(data.transpose(2, 0, 1)), [lead] * data.shape[2], rate, findings)
    return array_trials.epoched(path, trials, traces, rate, hints, locking)


def _fieldtrip(path: Path, struct: Mapping[str, Any], hints: FileHints, findings: Findings) -> Source:
    names = list(map(name_of, np.atleast_1d(struct["label"])))
    trials = [matfile.numbers(cell, "trial") for cell in struct["trial"]]
    if any(trial.shape[:-1] != (len(names),) for trial in trials):
        raise UserError(f"its trials do not all have the {len(names)} channels that it names.")
    times = struct.get("time", [])
    if len(times) and not np.ndim(times[0]):  # one axis for all trials
        times = [times] * len(trials)
    rate = float(struct["fsample"]) if "fsample" in struct else round(1 / float(np.diff(times[0]).mean()), 6)
    leads = [int(np.searchsorted(own, -0.5 / rate)) for own in times] or [0] * len(trials)
    trials = _from_their_events(trials, leads, rate, findings)
    codes = np.reshape(struct.get("trialinfo", []), (len(trials), -1))[:, :1].ravel()
    source = array_trials.epoched(path, trials, list(map(Trace, names)), rate, hints, list(map(name_of, codes)))
    places = np.reshape(struct.get("sampleinfo", []), (len(trials), -1))  # each trial's first and last sample
    if places.size and np.isfinite(places).all():
        source.recorded = array_trials.overlapping_places(source, places[:, -1] - [trial.shape[1] for trial in trials])
    return source
