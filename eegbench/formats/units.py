"""Units of voltage: their spellings, and whether a file's EEG has a possible size in the one that it claims."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import listing
from eegbench.electrodes.montage import electrode
from eegbench.formats.source import FileHints, Source, Trace

MICROVOLTS = {"uV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}
POSSIBLE = (0.2, 5000.0)
"""The µV by which EEG varies within a second. The upper end leaves room for the mains hum of an unfiltered export."""

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "mikro": 1.0, "n": 1e-3, "nano": 1e-3}
_NO_UNIT = ("", "n/a", "na", "none", "-", "?", "unknown")
_LARGE = 1000  # µV. Numbers of that size may as well be nV, or a converter's steps.
_FEWEST_SAMPLES = 32


def microvolts(spelling: str) -> float | None:
    """Return the µV in a unit, or None if it is no voltage."""
    word = re.sub(r"[\s\0_()\[\]-]", "", spelling).casefold()
    word = re.sub(r"[^ -~]+|\?", "u", word)  # µ, in any encoding
    found = re.fullmatch(r"(.*?)v(?:olts?)?", word)
    return _PREFIXES.get(found[1]) if found else None


def with_units(names: Sequence[str], kinds: Sequence[str], spellings: Sequence[str]) -> list[Trace]:
    """Describe channels whose file spells out their units. Beside some in volts, one in % or the like is not EEG."""
    scales = [microvolts(spelling) for spelling in spellings]
    traces = []
    for name, kind, spelling, scale in zip(names, kinds, spellings, scales, strict=True):
        is_other = any(scales) and not scale and spelling.strip().casefold() not in _NO_UNIT and not electrode(name)
        traces.append(Trace(name, "misc" if is_other and kind == "eeg" else kind, (scale,) if scale else ()))
    return traces


def amplitude(pieces: Sequence[np.ndarray]) -> float | None:
    """Return the median deviation of short pieces about their straight lines, leaving out flat and faulty ones."""
    by_length = defaultdict(list)
    deviations = []
    for piece in pieces:
        by_length[len(piece)].append(piece)
    for length in [length for length in by_length if length >= _FEWEST_SAMPLES]:
        rows = np.array(by_length[length], np.float64)
        rows = rows[(np.abs(rows) < 1e100).all(axis=1) & (rows != rows[:, :1]).any(axis=1)]
        time = np.linspace(-1, 1, length)
        centred = rows - rows.mean(axis=1, keepdims=True)
        deviations += (centred - np.outer(centred @ time, time) / (time @ time)).std(axis=1).tolist()
    return float(np.median(deviations)) if deviations else None


def scales(
    source: Source, eeg: dict[int, str], glimpses: list[Sequence[np.ndarray]], hints: FileHints, findings: Findings
) -> np.ndarray:
    """Return the µV of a stored unit in each trace. Those in `eeg`, which has their names, are judged by their size."""
    found = np.empty(len(source.traces))
    for stated in dict.fromkeys(trace.microvolts for trace in source.traces):
        members = [index for index, trace in enumerate(source.traces) if trace.microvolts == stated]
        judged = [index for index in members if index in eeg]
        size = amplitude([glimpse[index] for glimpse in glimpses for index in judged])
        subject = "its EEG" if len(judged) == len(eeg) else f"its EEG in {listing((eeg[i] for i in judged), 6)}"
        found[members] = _scale(stated, source.usual_microvolts, size, subject, hints, findings)
    return found


def scale_of(seconds: np.ndarray, findings: Findings) -> float:
    """Return the µV of a unit of EEG that is in µV, mV or V, given (piece, sample) of about a second each."""
    return _scale((), 1.0, amplitude(list(seconds)), "its EEG", FileHints(unit="auto"), findings)


def _scale(
    stated: tuple[float, ...], usual: float, size: float | None, subject: str, hints: FileHints, findings: Findings
) -> float:
    """Take the file's word, then the sidecar's, then the user's: the first under which the size is possible.

    Where that leaves doubt, the user is asked.
    """
    unit = hints.unit
    told = [1.0, 1e6, 1e3] if unit == "auto" else [MICROVOLTS[unit] if isinstance(unit, str) else unit] if unit else []
    candidates = [*stated, *told] or [usual]
    if size is None:
        return candidates[0]
    fitting = [scale for scale in candidates if POSSIBLE[0] <= scale * size <= POSSIBLE[1]]
    if not fitting:
        sensible = [name for name, scale in MICROVOLTS.items() if POSSIBLE[0] <= scale * size <= POSSIBLE[1]]
        origin = "which it states" if stated else "by dataset.unit" if told else "since it states no unit"
        raise UserError(
            f"read as {_named(candidates[0])}, {origin}, {subject} varies by {candidates[0] * size:.2g} µV, which is "
            f"impossible: EEG varies by {POSSIBLE[0]:g} to {POSSIBLE[1]:,g} µV.\n"
            f"Set dataset.unit to the unit of its numbers{f' ({sensible[0]} would fit)' if sensible else ''}, "
            "or to the µV of one step. For predict, the option is --unit, or unit= in Python."
        )
    if not told and len(set(fitting)) > 1:
        raise UserError(
            f"the file says that {subject} is in {_named(fitting[0])}, and its sidecar says {_named(fitting[1])}.\n"
            f"Set dataset.unit={_named(fitting[0])} or dataset.unit={_named(fitting[1])}."
        )
    if not stated and not told and size * usual > _LARGE:
        raise UserError(
            f"it states no unit. In {_named(usual)}, {subject} would vary by {size * usual:,.0f} µV, which is much.\n"
            f"If that is right, set dataset.unit={_named(usual)}. Otherwise give its unit, or the µV of one step."
        )
    if unit != "auto" and told and told[0] in set(stated) & set(fitting):
        return told[0]
    if stated and unit != "auto" and told and fitting[0] != told[0]:
        findings.notes.append(f"it states its own unit, {_named(fitting[0])}, which is used in place of dataset.unit.")
    if fitting[0] != candidates[0] and (stated or unit == "auto"):
        findings.notes.append(
            f"{subject} is read as {_named(fitting[0])}: as {_named(candidates[0])} its size would be impossible."
        )
    return fitting[0]


def _named(scale: float) -> str:
    return next((name for name, value in MICROVOLTS.items() if value == scale), f"steps of {scale:g} µV")
