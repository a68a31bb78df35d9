"""Channels and columns that hold codes, not signals: telling them from EEG, and reading events from them."""

import functools
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from eegbench.core.errors import UserError, suggestion
from eegbench.core.text import listing
from eegbench.electrodes.montage import electrode, plain_name
from eegbench.formats import tables
from eegbench.formats.source import Annotation, FileHints, Source
from eegbench.formats.timeline import Timeline

_TRIGGER = r"MARK(ER)?|MKR|TRIG(GER)?|TRG|EVENT|STATUS|STIM(ULUS|ULI)?|STI|TTL|SYNC|DIN|ANNOTATION"
_LABEL = r"LABEL|CLASS(ES)?|TARGET|CONDITION|EMOTION|STATE|VALENCE|AROUSAL|DOMINANCE|RATING"
_MOST_CODES = 64
_MOST_CHANGES = 0.1
_FEWEST_SAMPLES = 64
_LONGEST_PULSE_SECONDS = 0.5
Codes = Callable[[], np.ndarray]


def _has_word(name: str, words: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).upper()
    return bool(re.search(rf"(?<![A-Z])({words})S?(?![A-Z])", spaced))


@functools.lru_cache(4096)
def named_as_codes(name: str) -> bool:
    return _has_word(name, f"{_TRIGGER}|{_LABEL}") and not electrode(name)


def behaving_as_codes(source: Source, indices: list[int], glimpses: list[Sequence[np.ndarray]]) -> list[int]:
    """Return those of some traces that step now and then between a few values."""

    def rarely_changes(pieces: list[np.ndarray]) -> bool:
        changes = sum(int(np.count_nonzero(each[1:] != each[:-1])) for each in pieces)
        return changes <= _MOST_CHANGES * sum(map(len, pieces))

    still = [index for index in indices if rarely_changes([glimpse[index] for glimpse in glimpses])]
    if source.samples < _FEWEST_SAMPLES or len(still) == len(indices) or len(still) > max(8, len(indices) / 2):
        return []  # a recording that is flat, which is reported as that
    whole = ((index, _whole(source, index)) for index in still)
    return [index for index, row in whole if rarely_changes([row]) and 1 < len(np.unique(row)) <= _MOST_CODES]


def _whole(source: Source, index: int) -> np.ndarray:
    return source.stored([index], 0, source.samples)[0]


def _everything(source: Source, names: list[str]) -> dict[str, Codes]:
    return {**{name: partial(_whole, source, i) for i, name in enumerate(names)}, **source.columns}


def _called(wanted: str, everything: dict[str, Codes], source: Source) -> str:
    for name in everything:
        if plain_name(name) == plain_name(wanted):
            return name
    raise UserError(
        f"dataset.events: it has no {wanted}. {suggestion(wanted, [*source.streams, *reversed(everything)])}"
    )


def traced(
    source: Source, names: list[str], rate: float, timeline: Timeline, hints: FileHints
) -> tuple[np.ndarray, np.ndarray]:
    """Return the seconds and the values of the channel or column that `dataset.events` names; NaN where it has none."""
    everything = _everything(source, names)
    values = everything[name := _called(hints.events or "", everything, source)]()
    if values.dtype.kind != "f":
        cells, places = np.unique(values.astype(str), return_inverse=True)
        try:
            values = np.array([tables.rating(cell, tables.decimal_marks(list(cells))) for cell in cells.tolist()])[
                places
            ]
        except UserError as error:
            raise UserError(f"a rating must be a number, and in {name}, {error}") from None
    return timeline.place(np.arange(len(values)) * source.samples // len(values)) / rate, values


def coded_events(
    source: Source, markers: list[int], names: list[str], rate: float, timeline: Timeline, hints: FileHints
) -> dict[str, list[Annotation]]:
    """Return the events of the channel or column that `dataset.events` names, or else of each that may have some."""
    everything = _everything(source, names)
    if hints.events is None:
        chosen = [names[index] for index in markers] + list(filter(named_as_codes, source.columns))
        chosen = [name for name in chosen if name in ("STI 014", "STI101")] or chosen  # the sum of a FIF's lines
    else:
        chosen = [_called(hints.events, everything, source)]

    stim = {name for name, trace in zip(names, source.traces, strict=True) if trace.kind == "stim"}
    found = {}
    for name in chosen:
        values = everything[name]()
        trigger = name in stim or _has_word(name, _TRIGGER)
        mask = hints.event_mask or (source.event_mask if name in stim else None)
        firsts, ends, labels = _runs(values, mask)
        if hints.events and len(labels) > max(_FEWEST_SAMPLES, len(values) / 2):
            raise UserError(
                f"dataset.events: {name} changes at most samples, so it is a signal and marks no trials."
                " If it is a continuous rating, set dataset.threshold or task=regression."
            )
        firsts, ends = (np.ceil(each * source.samples / len(values)).astype(int) for each in (firsts, ends))
        onsets = timeline.place(np.minimum(firsts, source.samples - 1)) / rate
        lengths = (timeline.place(ends - 1) + 1) / rate - onsets
        pulse = lengths < _LONGEST_PULSE_SECONDS
        rest = _resting(labels, lengths, trigger)
        found[name] = [
            (onset, 0.0 if brief else length, label)
            for onset, length, brief, label in zip(onsets.tolist(), lengths.tolist(), pulse, labels, strict=True)
            if label not in rest
        ]
    return {name: events for name, events in found.items() if events or hints.events}


def _runs(values: np.ndarray, mask: int | None) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return the first and the end sample of each run of equal values, and its label; that of empty cells is empty."""
    if values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values, np.inf)
        if mask:
            values = np.where(np.isfinite(values), np.nan_to_num(values, posinf=0).round().astype(int) & mask, values)
    firsts = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
    return firsts, np.append(firsts[1:], len(values)), [_label(value) for value in values[firsts].tolist()]


def _label(value: float | str) -> str:
    if isinstance(value, str):
        return "" if value.casefold() in ("", "nan", "n/a", "#n/a") else tables.clean(value)
    if not np.isfinite(value):
        return ""
    return str(round(value)) if abs(value - round(value)) < 0.06 else f"{value:.4g}"  # EDF scales even whole codes


def _resting(labels: list[str], lengths: np.ndarray, trigger: bool) -> set[str]:
    """Return the labels that mean no event: the level between pulses, and a trigger's zero. A class may be zero."""
    usual = labels[int(np.argmax(lengths))]
    named = np.array(labels)
    others = lengths[named != usual]
    rare = others.sum() < lengths.sum() * (0.5 if trigger else 0.1)
    pulsed = len(others) and rare and np.median(others) < _LONGEST_PULSE_SECONDS
    codes = {"", "0"} if trigger else {""}
    if pulsed or (trigger and not len(others)):
        codes.add(usual)
    return codes


def choose_events(found: dict[str, list[Annotation]]) -> list[Annotation]:
    if len(found) > 1:
        raise UserError(f"{listing(found)} could each mark its trials. Name one with dataset.events.")
    return next(iter(found.values()), [])
