"""One continuous recording, in any format that MNE reads or as text."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import PositiveFloat

from eegbench.electrodes.montage import Channel, identify, plain_name, standard_positions
from eegbench.errors import Findings, UserError
from eegbench.formats import text_signals
from eegbench.formats.limits import require_plausible_size
from eegbench.options import Many
from eegbench.text import listing


@dataclass(kw_only=True)
class FileHints:
    """What the user knows and a file may not say."""

    rate: PositiveFloat | None = None
    channel_names: Many[str] = ()
    unit: Literal["uV", "mV", "V"] | None = None
    montage: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class SignalFile:
    path: Path
    parts: tuple[Path, ...]  # every file that holds some of it
    channels: tuple[Channel, ...]
    rate: float
    samples: int
    load: Callable[[list[int], int, int], np.ndarray]  # channel indices, first and end sample; voltages in µV
    annotations: list[tuple[float, float, str]] = field(default_factory=list)  # onset, duration, text

    def span(self, onset: float, duration: float | None) -> tuple[int, int]:
        """Return the first and the end sample of a stretch given in seconds."""
        length = self.samples / self.rate
        if onset >= length or onset + (duration or 0) > length + 1 / self.rate:
            asked = f"onset {onset:g} s" + (f" + duration {duration:g} s" if duration else "")
            raise UserError(
                f"{asked} passes the end of {self.path.name} ({length:g} s).\n"
                "Shorten the trial, or leave duration empty to read to the end."
            )
        start = min(round(onset * self.rate), self.samples - 1)
        return start, min(start + max(1, round(duration * self.rate)), self.samples) if duration else self.samples

    def read(self, names: list[str], onset: float, duration: float | None) -> np.ndarray:
        """Read channels by name. Reading to the end leaves out the constant padding that fills a last record."""
        index = {channel.name: i for i, channel in enumerate(self.channels)}
        data = self.load([index[name] for name in names], *self.span(onset, duration))
        if duration is None:
            tail = data[:, -round(2 * self.rate) :]
            moving = np.flatnonzero((tail != tail[:, -1:]).any(axis=0))
            if len(moving) and (padding := tail.shape[1] - 1 - moving[-1]) > 0.1 * self.rate:
                return data[:, :-padding]
        return data


def open_signals(path: Path, hints: FileHints, findings: Findings) -> SignalFile:
    if not path.exists():
        raise UserError("there is no such file.")
    if path.is_file() and not path.stat().st_size:
        raise UserError("the file is empty.")
    if path.suffix.lower() in text_signals.SUFFIXES:
        return _open_text(path, hints, findings)
    import mne

    with mne_reading():
        raw = mne.io.read_raw_egi(path) if path.suffix.lower() == ".raw" else mne.io.read_raw(path)
    return from_raw(path, raw, hints, findings)


def from_raw(path: Path, raw: Any, hints: FileHints, findings: Findings) -> SignalFile:
    """Describe a recording that MNE has opened."""
    from mne.io.constants import FIFF

    rate, samples = float(raw.info["sfreq"]), int(raw.n_times)
    require_plausible_size(samples * len(raw.ch_names))
    if not samples or not 0 < rate < np.inf:
        raise UserError("it holds no samples. It may be cut short.")
    if hints.rate and hints.rate != rate:
        findings.notes.append(f"it states its own rate, {rate:g} Hz, which is used in place of dataset.rate.")
    if path.suffix.lower() == ".vhdr":
        _check_brainvision_length(raw)
    types = raw.get_channel_types()
    kept = [i for i, kind in enumerate(types) if kind != "stim"]
    names = _names([raw.ch_names[i] for i in kept], len(kept), hints)
    described = [raw.info["chs"][i] for i in kept]
    places = {plain_name(name): entry["loc"][:3] for name, entry in zip(names, described, strict=True)}
    known = {name: place for name, place in places.items() if 0.03 < np.linalg.norm(place) < 0.2}
    channels = identify(names, [types[i] for i in kept], standard_positions(hints.montage) if hints.montage else known)
    scale = np.array([1e6 if entry["unit"] == FIFF.FIFF_UNIT_V else 1.0 for entry in described])

    def load(indices: list[int], start: int, stop: int) -> np.ndarray:
        with mne_reading():
            return raw.get_data([kept[i] for i in indices], start, stop) * scale[indices, None]

    load([0], samples - 1, samples)  # a file that is cut short fails here, not in the middle of a run
    bad = [channel.name for channel, i in zip(channels, kept, strict=True) if raw.ch_names[i] in raw.info["bads"]]
    if bad:
        findings.notes.append(f"it marks {listing(bad)} as bad; only dataset.drop_channels leaves channels out.")
    marks = [(a["onset"] - raw.first_time, float(a["duration"]), str(a["description"])) for a in raw.annotations]
    files = [path, *map(Path, filter(None, raw.filenames))]
    parts = {part.resolve() for file in files for part in (file, *file.glob("**/*")) if part.is_file()}
    return SignalFile(path, tuple(sorted(parts)), channels, rate, samples, load, marks)


def _check_brainvision_length(raw: Any) -> None:
    """MNE takes the length from the size of the data file, so a cut shows only as a partial last sample."""
    width = {"short": 2, "int": 4, "single": 4}.get(raw.orig_format, 1)
    binary = isinstance(raw._raw_extras[0].get("fmt"), str)
    if binary and Path(raw.filenames[0]).stat().st_size % (width * len(raw.ch_names)):
        raise UserError(f"its data file, {Path(raw.filenames[0]).name}, is cut short. Copy it again.")


@contextmanager
def mne_reading() -> Iterator[None]:
    """Keep MNE quiet, and turn its failures and its signs of a truncated file into messages."""
    import mne

    log = logging.getLogger("mne")
    handlers, log.handlers = log.handlers, [logging.NullHandler()]
    try:
        with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except Exception as error:  # a damaged file fails in the parser with almost any type of error
        reason = " ".join(str(error).split())[:300] or type(error).__name__
        raise UserError(f"it cannot be read ({reason}). Check that it is whole, and a recording.") from None
    finally:
        log.handlers = handlers
    for warning in caught:
        if any(sign in str(warning.message) for sign in ("does not match the file size", "Invalid tag with only")):
            raise UserError(
                "its size does not match its header: it is cut short, or the recorder was not stopped properly.\n"
                "Copy it again, or open it in MNE and save what is there as a new file."
            )


def _open_text(path: Path, hints: FileHints, findings: Findings) -> SignalFile:
    text = text_signals.read_text(path, findings, hints.encoding)
    unknown = Findings()
    rate = hints.rate or text.rate or 0.0
    if not rate:
        unknown.problems.append("it does not tell its sampling rate. Give it in Hz, such as dataset.rate=250.")
    elif text.rate and abs(text.rate / rate - 1) > 0.01:
        findings.warnings.append(f"it indicates {text.rate:g} Hz, but dataset.rate={rate:g} is used.")
    with unknown.collecting():
        names = _names(text.names, len(text.data), hints)
        channels = identify(names, positions=standard_positions(hints.montage) if hints.montage else None)
    unknown.raise_problems()

    scale = [text_signals.MICROVOLTS[unit or hints.unit or "uV"] for unit in text.units]
    assumed = [channel.modality == "eeg" and not unit for channel, unit in zip(channels, text.units, strict=True)]
    with np.errstate(over="ignore", invalid="ignore"):  # infinite values are reported later, by channel
        data = text.data * np.array(scale)[:, None]
        spread = float(np.median(np.nan_to_num(data[assumed]).std(axis=1))) if any(assumed) else 0
    if hints.unit is None and 0 < spread < 0.2:
        raise UserError(f"its EEG varies by {spread:.2g}, too little for µV. Set dataset.unit to V, mV or uV.")
    return SignalFile(
        path, (path,), channels, rate, data.shape[1], lambda indices, start, stop: data[indices, start:stop]
    )


def _names(own: list[str] | None, count: int, hints: FileHints) -> list[str]:
    if len(hints.channel_names) == count:
        return list(hints.channel_names)
    if hints.channel_names:
        found = f" ({listing(own)})" if own else ""
        raise UserError(f"it has {count} channels{found}, but dataset.channel_names lists {len(hints.channel_names)}.")
    if own is None:
        raise UserError(
            f"it does not name its {count} channels. Give them in order, such as dataset.channel_names=[Fp1,Fp2,...]."
        )
    return own


def resample(data: np.ndarray, rate: float, target: float) -> np.ndarray:
    """Resample (channel, sample) through MNE."""
    if rate == target:
        return data
    import mne

    level = data.mean(axis=1, keepdims=True)
    centred = (data - level).astype(np.float64)
    centred[(data == data[:, :1]).all(axis=1)] = 0  # a flat channel must stay recognisably flat
    return mne.filter.resample(centred, up=target, down=rate, npad="auto", verbose="error") + level
