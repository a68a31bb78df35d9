"""From a file's traces to channels: their names, and which of them are EEG."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted, listing
from eegbench.electrodes.caps import fitted_cap
from eegbench.electrodes.montage import Channel, identify, is_named, modality_of, plain_name
from eegbench.formats import codes
from eegbench.formats.columns import is_housekeeping
from eegbench.formats.source import FileHints, Source

MARKER = "marker"
"""The modality of a channel that holds codes. No model can ask for it."""

_SPARE_INPUT = re.compile(r"EXG ?\d$|AUX|ERG", re.IGNORECASE)


@dataclass(frozen=True)
class Named:
    channels: dict[int, Channel]  # by the index of the trace; triggers are not among them
    names: list[str]  # of all traces
    markers: list[int]  # the traces that hold codes, triggers too


def name_traces(source: Source, glimpses: list[Sequence[np.ndarray]], hints: FileHints, findings: Findings) -> Named:
    traces = [replace(trace, kind="aux") if is_housekeeping(trace.name or "") else trace for trace in source.traces]
    listed = [i for i, trace in enumerate(traces) if trace.kind != "stim"]
    unsure = [i for i in listed if modality_of(traces[i].name or "", traces[i].kind) in ("eeg", "misc")]
    told = [i for i in unsure if hints.events and is_named(traces[i].name or "", [hints.events])]
    by_name = [i for i in unsure if i in told or codes.named_as_codes(traces[i].name or "")]
    watched = [i for i in unsure if i not in by_name and traces[i].kind != "aux"]
    by_behaviour = codes.behaving_as_codes(source, watched, glimpses)
    signals = [i for i in listed if i not in by_name + by_behaviour and traces[i].kind != "aux"]

    names = _names(source, [listed, [i for i in listed if i not in by_name], signals], hints)
    markers = by_behaviour + [i for i in unsure if i in told or codes.named_as_codes(names[i])]
    if by_behaviour:
        findings.warnings.append(
            f"Left out {listing(names[i] for i in by_behaviour)}: stepping between a few values, it is a marker or a "
            "label, which would give the class away, or else a dead electrode."
        )
    kept = [i for i in listed if i not in markers]
    if not kept:
        raise UserError(f"it holds no signal, only {listing(names)}.")
    own = {plain_name(names[i]): place for i in kept if (place := traces[i].position) is not None}
    renamed, positions = fitted_cap([names[i] for i in kept], hints.montage, findings) if hints.montage else ({}, own)
    written = [renamed.get(names[i], names[i]) for i in kept]
    kinds = ["misc" if traces[i].kind == "aux" else traces[i].kind for i in kept]
    found = _with_unplaced(identify(written, kinds, positions), written, kinds, hints, findings)
    channels = dict(zip(kept, found, strict=True)) | {i: Channel(names[i].upper().strip(), MARKER) for i in markers}
    triggers = [i for i, trace in enumerate(traces) if trace.kind == "stim"]
    return Named(dict(sorted(channels.items())), names, sorted({*markers, *triggers}))


def _names(source: Source, subsets: list[list[int]], hints: FileHints) -> list[str]:
    """Apply `dataset.channel_names` to all channels or to the signals alone, whichever it has the number of."""
    own = [trace.name for trace in source.traces]
    given = list(hints.channel_names)
    count = len(subsets[-1])
    fitting = [subset for subset in subsets if len(subset) == len(given)]
    if given and not fitting:
        found = f" ({listing(own[i] for i in subsets[-1])})" if all(own) else ""
        raise UserError(f"it has {count} channels{found}, but dataset.channel_names lists {len(given)}.")
    if not given and any(own[i] is None for i in subsets[-1]):
        raise UserError(
            f"it does not name its {count} channels. Give them in order, such as dataset.channel_names=[Fp1,Fp2,...]."
        )
    renamed = dict(zip(fitting[0], given, strict=True)) if given else {}
    return [renamed.get(i) or name or f"column {i + 1}" for i, name in enumerate(own)]


def _with_unplaced(
    channels: tuple[Channel, ...], names: list[str], kinds: list[str], hints: FileHints, findings: Findings
) -> list[Channel]:
    """Beside electrodes with positions, those without are EEG only if the user says so. Warn if they are many."""
    unplaced = {
        index
        for index, channel in enumerate(channels)
        if channel.modality == "misc" and modality_of(names[index], kinds[index]) == "eeg"
    }
    everything = [name.casefold() for name in hints.eeg_channels] == ["all"]
    kept = {index for index in unplaced if everything or is_named(names[index], hints.eeg_channels)}
    lost = [channels[index].name for index in sorted(unplaced - kept) if not _SPARE_INPUT.search(names[index])]
    placed = sum(channel.modality == "eeg" for channel in channels)
    if not hints.eeg_channels and len(lost) > 1 and 3 * len(lost) >= placed:
        findings.warnings.append(
            f"Left out {len(lost)} of {counted(len(lost) + placed, 'channel')} that may be EEG, because their names "
            f"give no position: {listing(lost, 6)}. Name them with dataset.channel_names or dataset.montage, or keep "
            "them with dataset.eeg_channels=all, for the models that need no positions."
        )
    return [replace(channel, modality="eeg") if index in kept else channel for index, channel in enumerate(channels)]
