"""What `predict` takes: a file, one of MNE's `Raw`s, or an array."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import listing
from eegbench.electrodes.montage import Channel, plain_name
from eegbench.formats import units
from eegbench.formats.signal_files import SignalFile, from_raw, open_signals
from eegbench.formats.source import FileHints, Source, Trace
from eegbench.runs.stored import StoredData

Signals = Any
"""A `Path`, a `Raw`, or an array of (channel, time) or (trial, channel, time)."""


def checked_signals(given: Any) -> Signals:
    if isinstance(given, str | os.PathLike):
        return Path(given)
    import mne

    if isinstance(given, mne.io.BaseRaw):
        return given
    if isinstance(given, mne.BaseEpochs):
        raise UserError(
            'give epochs as an array: epochs.get_data(units={"eeg": "uV"}, tmin=0), with channel_names and rate.'
        )
    if not isinstance(given, np.ndarray) or given.ndim not in (2, 3) or given.dtype.kind not in "iuf" or not given.size:
        found = f"shape {given.shape} and type {given.dtype}" if isinstance(given, np.ndarray) else type(given).__name__
        raise UserError(
            "predict takes a file, a Raw, or a NumPy array of (channel, time) or (trial, channel, time). It got "
            f"{found}."
        )
    return given


def several_signals(given: Any) -> list[Signals]:
    """One stands for a list of one."""
    return list(map(checked_signals, given if isinstance(given, list | tuple) else [given]))


def name_of(signals: Signals) -> str:
    if isinstance(signals, Path):
        return str(signals)
    return "the array" if isinstance(signals, np.ndarray) else "the Raw"


def is_same(first: Signals, second: Signals) -> bool:
    both_files = isinstance(first, Path) and isinstance(second, Path)
    return first.resolve() == second.resolve() if both_files else first is second


def open_recording(signals: Signals, hints: FileHints, findings: Findings) -> SignalFile:
    """Open a file or a `Raw`."""
    if isinstance(signals, Path):
        return open_signals(signals, hints, findings)
    return from_raw(Path(name_of(signals)), signals, hints, findings)


def open_array(array: np.ndarray, data: StoredData, hints: FileHints, findings: Findings) -> SignalFile:
    """Unless the hints say otherwise, it is in µV, with the rate and the channels of the run's recordings."""
    names = hints.channel_names or _usual_names(array, data)
    if len(names) != len(array):
        raise UserError(f"it has shape {array.shape}, and must be (channel, time) with {len(names)} channels.")
    if not hints.channel_names:
        findings.notes.append(f"its rows are taken to be {listing(names, 8)}. Otherwise, give channel_names.")
    known = {plain_name(channel.name): channel for channel in data.channels}
    channels = tuple(known.get(plain_name(name), Channel(name, "misc")) for name in names)
    if len(set(channels)) < len(channels):
        raise UserError("channel_names names a channel twice.")

    def load(rows: list[int], start: int, stop: int) -> np.ndarray:
        return np.array(array[rows, start:stop], np.float64)

    rate = hints.rate or data.source_rate or 0.0
    source = Source([Trace(name) for name in names], rate, array.shape[1], load, parts=())
    eeg = {row: channel.name for row, channel in enumerate(channels) if channel.modality == "eeg"}
    scales = units.scales(source, eeg, source.glimpses(rate, most=3), hints, findings)
    path = Path(name_of(array))
    return SignalFile(
        path, (), channels, rate, source.samples, lambda rows, *span: load(rows, *span) * scales[rows, None]
    )


def needed_channels(data: StoredData) -> list[str] | None:
    """Return those that the model reads, in the order of `dataset.channels` or else of the run's recordings."""
    if data.recipe.order:
        return [channel.name for channel in data.channels]
    used = {channel.name for channel in data.channels}
    return data.channel_order and [name for name in data.channel_order if name in used]


def _usual_names(array: np.ndarray, data: StoredData) -> tuple[str, ...]:
    needed = needed_channels(data)
    if not needed:
        raise UserError("the run does not tell one order of its channels. Give the array's as channel_names.")
    for names in (needed, data.channel_order or ()):
        if len(names) == len(array):
            return tuple(names)
    raise UserError(
        f"it has shape {array.shape}, and must be (channel, time) with these {len(needed)} channels: "
        f"{listing(needed, 24)}.\nIf it has others too, give all its names as channel_names."
    )
