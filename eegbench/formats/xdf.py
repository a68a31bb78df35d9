"""XDF, as LabRecorder writes it: one EEG stream, and marker streams on the same clock."""

import logging
from collections import defaultdict
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.text import listing
from eegbench.formats import units
from eegbench.formats.source import Annotation, FileHints, Source, Trace
from eegbench.formats.stamps import Timing, timing

_KINDS = {"eeg": "eeg", "exg": "eeg", "": "eeg", "eog": "eog", "emg": "emg", "ecg": "ecg", "ekg": "ecg", "gsr": "gsr"}
_SAME_SOURCE = ("name", "type", "channel_count", "nominal_srate", "desc")


def open_xdf(path: Path, hints: FileHints, findings: Findings) -> Source:
    streams = _rejoined([stream for stream in _load(path, findings) if len(stream["time_stamps"])], findings)
    regular = [stream for stream in streams if _rate(stream) and _field(stream["info"], "channel_format") != "string"]
    chosen = _signal_stream(regular, hints.variable)
    if others := [_name(stream) for stream in regular if stream is not chosen]:
        findings.notes.append(f"of its signal streams, {_name(chosen)} is read and {listing(others)} left out.")
    data = chosen["time_series"]
    times = timing(len(data), chosen["time_stamps"], None, findings, stated=_rate(chosen))
    traces = _traces(chosen, data.shape[1])
    source = Source(traces, times.rate, len(data), lambda rows, a, b: data[a:b, rows].T.astype(np.float64), (path,))
    markers: dict[str, list[Annotation]] = defaultdict(list)
    for stream in [stream for stream in streams if not any(stream is each for each in regular)]:
        markers[_name(stream)] += _events(stream, chosen["time_stamps"], times)
    source.streams = {name: sorted(events, key=lambda event: event[0]) for name, events in markers.items()}
    source.timeline = times.timeline
    source.annotations = times.breaks
    return source


def _rejoined(streams: list[dict[str, Any]], findings: Findings) -> list[dict[str, Any]]:
    """A program that is restarted opens a new stream of the same name. Join those of samples that follow each other."""
    joined: list[dict[str, Any]] = []
    for stream in sorted(streams, key=lambda stream: stream["time_stamps"][0]):
        for earlier in joined:
            alike = all(_field(earlier["info"], key) == _field(stream["info"], key) for key in _SAME_SOURCE)
            numeric = _rate(stream) and isinstance(stream["time_series"], np.ndarray)
            if alike and numeric and earlier["time_stamps"][-1] < stream["time_stamps"][0]:
                earlier |= {key: np.concatenate([earlier[key], stream[key]]) for key in ("time_stamps", "time_series")}
                findings.notes.append(f"its stream {_name(stream)} was restarted, and its parts are joined.")
                break
        else:
            joined.append(stream)
    return joined


def _load(path: Path, findings: Findings) -> list[dict[str, Any]]:
    import pyxdf

    log = logging.getLogger("pyxdf.pyxdf")
    handler = BufferingHandler(10_000)
    before = (log.handlers, log.propagate)
    log.handlers = [handler]
    log.propagate = False
    try:
        # Smoothing the stamps would spread lost samples over the whole recording.
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    except Exception as error:  # a damaged file fails in the parser with almost any type of error
        raise UserError(f"it cannot be read as XDF ({error}). Check that it is whole.") from None
    finally:
        log.handlers, log.propagate = before
    said = [record.getMessage() for record in handler.buffer if record.levelno >= logging.WARNING]
    findings.warnings += [f"pyxdf: {text}" for text in said if "clock-segments differ" not in text]
    return list(streams)


def _field(node: Any, *names: str) -> Any:
    """Follow a path in pyxdf's form of XML, in which every element is a list."""
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _name(stream: dict[str, Any]) -> str:
    return str(_field(stream["info"], "name"))


def _rate(stream: dict[str, Any]) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _signal_stream(regular: list[dict[str, Any]], wanted: str | None) -> dict[str, Any]:
    if not regular:
        raise UserError("it holds no stream of samples.")
    typed = [stream for stream in regular if _field(stream["info"], "type").casefold() in ("eeg", "exg")]
    found = [stream for stream in regular if _name(stream) == wanted] if wanted else typed or regular
    if len(found) != 1:
        raise UserError(f"name its EEG stream with dataset.variable. {suggestion(wanted, map(_name, regular))}")
    return found[0]


def _traces(stream: dict[str, Any], count: int) -> list[Trace]:
    channels = _field(stream["info"], "desc", "channels")
    described = channels.get("channel", []) if isinstance(channels, dict) else []
    if len(described) != count:
        return [Trace(None)] * count
    scales = [units.microvolts(_field(channel, "unit")) for channel in described]
    return [
        Trace(
            _field(channel, "label") or _field(channel, "name") or None,
            _KINDS.get(_field(channel, "type").casefold(), "misc"),
            (scale,) if scale else (),
        )
        for channel, scale in zip(described, scales, strict=True)
    ]


def _events(stream: dict[str, Any], stamps: np.ndarray, times: Timing) -> list[Annotation]:
    clock = stamps if times.clock is None else times.clock
    moments = stream["time_stamps"]
    seconds = times.timeline.place(np.arange(len(clock))) / (times.rate or 1)
    onsets = np.interp(moments, clock, seconds) + moments - np.clip(moments, clock[0], clock[-1])
    # Each channel of a marker is an event. Beside others, one that is empty or zero has nothing to say.
    return [
        (onset, 0.0, value if isinstance(value, str) else f"{value:.12g}")
        for onset, row in zip(onsets.tolist(), stream["time_series"], strict=True)
        for value in row
        if value or len(row) == 1
    ]
