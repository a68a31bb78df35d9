"""Recordings that MNE reads: continuous or epoched, with its errors and warnings passed on."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.formats.array_trials import GAP_SECONDS, overlapping_places
from eegbench.formats.limits import require_plausible_size
from eegbench.formats.source import FROM_PYTHON, Annotation, FileHints, Load, Source, Trace
from eegbench.formats.timeline import Timeline

CUT_SHORT = (
    "its size does not match its header: it is cut short, or the recorder was not stopped properly.\n"
    "Copy it again, or open it in MNE and save what is there as a new file."
)
_TRUNCATED = re.compile("does not match the file size|Invalid tag with only")
_CROPPED = re.compile(r"(Omitted|Limited) \d+ annotation")
_HARMLESS = re.compile(
    "does not conform to MNE naming|meas(urement|_)? ?date|Invalid patient information"  # about names and dates
    "|contain different (high|low)pass|Highpass cutoff frequency|software filter"  # about filters that are only noted
    "|head radius|[Ff]iducial|Not setting position|No coordinate information|Setting non-standard config"
    "|'boundary' events|mixed sampling frequencies|Unsupported physical dimension"  # dealt with here
    "|has changed from|Data will be preloaded"
)
_STORED_IN_MICROVOLTS = (".vhdr", ".ahdr", ".set", ".cnt", ".raw", ".mff")


@contextmanager
def mne_reading() -> Iterator[list[str]]:
    """Turn MNE's failures into messages, and warn again of all that is not known to be harmless.

    Warnings of cropped annotations go into the yielded list instead, since the caller may recover those.
    """
    import mne

    log = logging.getLogger("mne")
    cropped = list[str]()
    handlers = log.handlers
    log.handlers = [logging.NullHandler()]
    try:
        with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield cropped
    except (UserError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in the parser with almost any type of error
        reason = " ".join(str(error).split())[:300] or type(error).__name__
        if needed := re.search(r"module (\w+)\S* is needed|No module named '(\w+)", reason):
            module = needed[1] or needed[2]
            raise UserError(f"MNE reads this format through {module}. Install it: pip install {module}") from None
        raise UserError(
            f"it cannot be read ({reason}). Check that it is whole, and a recording.\n{FROM_PYTHON}"
        ) from None
    finally:
        log.handlers = handlers
    for warning in caught:
        text = str(warning.message)
        if _TRUNCATED.search(text):
            raise UserError(CUT_SHORT)
        if _CROPPED.match(text):
            cropped.append(text)
        elif not _HARMLESS.search(text) and issubclass(warning.category, UserWarning | RuntimeWarning):
            warnings.warn(f"MNE: {text}", stacklevel=1)


def open_with_mne(path: Path, hints: FileHints, findings: Findings) -> Source:
    import mne

    suffix = path.suffix.lower()
    with mne_reading() as cropped:
        try:
            opened = mne.io.read_raw_egi(path) if suffix == ".raw" else mne.io.read_raw(path)
        except (ValueError, TypeError) as error:
            if not re.match("No raw data in|The number of trials is", str(error)):
                raise
            opened = mne.read_epochs_eeglab(path) if suffix == ".set" else mne.read_epochs(path, False, False)
    if isinstance(opened, mne.BaseEpochs):
        return _from_epochs(path, opened, hints, findings)
    source = raw_source(path, opened, projectors=hints.projectors)
    if suffix == ".vhdr":
        _check_brainvision_length(opened)
    if cropped:
        source.annotations = _uncropped(path, source.rate or 1, cropped, findings) or source.annotations
    return source


def raw_source(path: Path, raw: Any, *, projectors: bool = False) -> Source:
    """Describe a continuous recording that MNE has opened."""
    rate = float(raw.info["sfreq"])
    samples = int(raw.n_times)
    require_plausible_size(samples * len(raw.ch_names))
    if not samples or not 0 < rate < np.inf:
        raise UserError("it holds no samples. It may be cut short.")
    traces, gains = _traces(path, raw)

    def stored(indices: list[int], start: int, stop: int) -> np.ndarray:
        with mne_reading():
            data = raw.get_data(indices, start, stop)
        data *= gains[indices, None]
        return np.asarray(data)

    load = _projected(stored, raw.info) if projectors else stored

    load([0], samples - 1, samples)  # a file that is cut short fails here, not in the middle of a run
    source = Source(traces, rate, samples, load, _parts([path, *raw.filenames]))
    source.annotations = listed(raw.annotations, raw.first_time)
    return source


def _projected(load: Load, info: Any) -> Load:
    """Apply the projectors that are pending, such as an average reference, as MNE does when it cuts epochs."""
    import mne

    if all(projector["active"] for projector in info["projs"]):
        return load
    with mne_reading():
        matrix = mne.io.RawArray(np.eye(len(info["chs"])), info).apply_proj().get_data()

    def projected(indices: list[int], start: int, stop: int) -> np.ndarray:
        needed = np.flatnonzero(matrix[indices].any(axis=0)).tolist() or indices
        return np.asarray(matrix[np.ix_(indices, needed)] @ load(needed, start, stop))

    return projected


def listed(annotations: Any, first_time: float = 0.0) -> list[Annotation]:
    onsets = (annotations.onset - first_time).tolist()
    durations = np.nan_to_num(annotations.duration).tolist()
    return list(zip(onsets, durations, map(str, annotations.description), strict=True))


def _parts(files: list[Any]) -> tuple[Path, ...]:
    named = map(Path, filter(None, files))
    return tuple(sorted({part.resolve() for file in named for part in (file, *file.glob("**/*")) if part.is_file()}))


def _traces(path: Path, opened: Any) -> tuple[list[Trace], np.ndarray]:
    """Return the traces, and the factors that turn MNE's volts back into the numbers that the format stores."""
    from mne.io.constants import FIFF

    stored = 1.0 if path.suffix.lower() in _STORED_IN_MICROVOLTS else 1e6
    traces = []
    gains = []
    for entry, kind in zip(opened.info["chs"], opened.get_channel_types(), strict=True):
        volts = entry["unit"] == FIFF.FIFF_UNIT_V and kind != "stim"
        place = entry["loc"][:3] if 0.03 < np.linalg.norm(entry["loc"][:3]) < 0.2 else None
        name = entry["ch_name"]
        traces.append(Trace(name, kind, (stored if volts else 1.0,), place, name in opened.info["bads"]))
        gains.append(1e6 / stored if volts else 1.0)
    return traces, np.array(gains)


def _uncropped(path: Path, rate: float, cropped: list[str], findings: Findings) -> list[Annotation]:
    """Read the events again, with those that MNE cut off at the end of the signal."""
    import mne

    marks = {".vhdr": path.with_suffix(".vmrk"), ".set": path}.get(path.suffix.lower())
    if marks is None or not marks.is_file():
        findings.warnings += [f"MNE: {text}" for text in cropped]
        return []
    with mne_reading():
        return listed(mne.read_annotations(marks, rate))


def _check_brainvision_length(raw: Any) -> None:
    """MNE takes the length from the size of the data file, so a cut shows only as a partial last sample."""
    width = {"short": 2, "int": 4, "single": 4}.get(raw.orig_format, 1)
    binary = isinstance(raw._raw_extras[0].get("fmt"), str)
    if binary and Path(raw.filenames[0]).stat().st_size % (width * len(raw.ch_names)):
        raise UserError(f"its data file, {Path(raw.filenames[0]).name}, is cut short. Copy it again.")


def _from_epochs(path: Path, epochs: Any, hints: FileHints, findings: Findings) -> Source:
    """Lay epochs out in time, each from its event on: where they were recorded, if that is known and they fit."""
    rate = float(epochs.info["sfreq"])
    count = len(epochs.events)
    if not count:
        raise UserError("it holds no epochs.")
    require_plausible_size(count * len(epochs.times) * len(epochs.ch_names))
    lead = int(np.searchsorted(epochs.times, -0.5 / rate)) if epochs.times[-1] > 0 else 0
    if lead:
        findings.notes.append(f"the {lead / rate:.3g} s before each epoch's event are left out.")
    length = len(epochs.times) - lead
    traces, gains = _traces(path, epochs)

    def stored(indices: list[int], start: int, stop: int) -> np.ndarray:
        first = start // length
        with mne_reading():
            data = epochs.get_data(indices, slice(first, (stop - 1) // length + 1))[..., lead:]
        return np.asarray(
            np.hstack(list(data))[:, start - first * length : stop - first * length] * gains[indices, None]
        )

    load = _projected(stored, epochs.info) if hints.projectors else stored
    between = np.full(count - 1, round(GAP_SECONDS * rate))
    starts = np.round(epochs.events[:, 0] * rate / np.ravel(epochs._raw_sfreq)[0]).astype(int)
    if path.suffix.lower() != ".set":  # whose events count through the epochs
        recorded = np.diff(starts) - length
        between = np.where(recorded >= -1, recorded.clip(0), between)  # MNE's epochs include their last sample
    timeline = Timeline.of(count * length, length * np.arange(1, count), between)
    names = {code: "/".join(dict.fromkeys(str(name).split("/"))) for name, code in epochs.event_id.items()}
    onsets = (timeline.place(length * np.arange(count)) / rate).tolist()
    marks = [(onset, length / rate, names[code]) for onset, code in zip(onsets, epochs.events[:, 2], strict=True)]
    parts = _parts([path, path.with_suffix(".fdt")] if path.suffix.lower() == ".set" else [path])
    source = Source(traces, rate, count * length, load, parts, annotations=marks, timeline=timeline, epoched=True)
    if path.suffix.lower() != ".set":
        source.recorded = overlapping_places(source, starts)
    presented = [index for index, reasons in enumerate(epochs.drop_log) if "IGNORED" not in reasons]
    if len(presented) > count:
        source.logged = [(int(np.searchsorted(presented, index)) + 1, len(presented)) for index in epochs.selection]
    if epochs.metadata is not None:
        cells = epochs.metadata.astype(object).where(epochs.metadata.notna(), "")
        source.metadata = {str(name): list(map(str, column)) for name, column in cells.items()}
    return source
