"""Signals exported as text: those of common recorders, and plain columns."""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.mapper import Mapper
from eegbench.core.storage import file_stamp
from eegbench.formats import devices, tables
from eegbench.formats.source import FileHints, Source, Trace
from eegbench.formats.stamps import Timing, timing
from eegbench.formats.text_layout import NUMBER, Column, TextLayout, cells_of, text_layout
from eegbench.formats.units import MICROVOLTS

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = (".csv", ".tsv", ".txt", ".easy")
MAX_BYTES = 2 * 2**30
_KEPT_BYTES = 400 * 2**20
_LIKE_A_NUMBER = re.compile(r"[(<>~]?[+-]?\d+([.,]\d+)?\s*([)%-]|[uµμm]?V)?")


@dataclass(frozen=True)
class TextSignal:
    names: list[str] | None  # None where the file has no header
    data: np.ndarray  # (channel, sample), as written
    units: list[str | None]
    rate: float | None
    times: Timing | None = None
    auxiliary: int = 0  # how many of the last channels are not EEG
    others: "dict[str, pd.Series]" = field(default_factory=dict)  # the named columns that are no signals


_Key = tuple[tuple[str, int, int, int], str | None, float | None]
_parsed: dict[_Key, tuple[TextSignal, Findings]] = {}


def parse_ahead(paths: Iterable[Path], hints: FileHints, mapper: Mapper) -> None:
    """Parse a study's small text files, and keep them in memory in place of the last study's.

    A file is opened to list its trials, and again for each kind of window. For text, each time means parsing all of it.
    """
    texts = [path for path in paths if path.suffix.lower() in SUFFIXES[:3] and path.is_file()]
    keys = {(file_stamp(path), hints.encoding, hints.rate): path for path in texts}
    sizes = accumulate(stamp[1] for stamp, _, _ in keys)
    fitting = [key for key, size in zip(keys, sizes, strict=True) if size <= _KEPT_BYTES]
    for key in _parsed.keys() - set(fitting):
        del _parsed[key]
    new = [key for key in fitting if key not in _parsed]
    results = mapper(partial(_parse, hints.encoding, hints.rate), [keys[key] for key in new], "Opening")
    _parsed.update((key, result) for key, result in zip(new, results, strict=True) if result)


def _parse(encoding: str | None, rate: float | None, path: Path) -> tuple[TextSignal, Findings] | None:
    """Return None for a faulty file, which is reported when it is opened."""
    findings = Findings()
    with findings.collecting():
        with findings.listening():
            text = read_text(path, findings, encoding, rate)
        return text, findings
    return None


def open_text(path: Path, hints: FileHints, findings: Findings) -> Source:
    if kept := _parsed.get((file_stamp(path), hints.encoding, hints.rate)):
        findings.add(kept[1])
    text = kept[0] if kept else read_text(path, findings, hints.encoding, hints.rate)
    count, samples = text.data.shape
    names: list[str | None] = [*text.names] if text.names else [None] * count
    traces = [
        Trace(name, "aux" if index >= count - text.auxiliary else "eeg", (MICROVOLTS[unit],) if unit else ())
        for index, (name, unit) in enumerate(zip(names, text.units, strict=True))
    ]
    source = Source(traces, text.rate, samples, lambda rows, start, stop: text.data[rows, start:stop], (path,))
    if path.suffix.lower() == ".easy" and path.with_suffix(".info").is_file():
        source.parts += (path.with_suffix(".info"),)
    source.columns = {name: partial(_codes, cells) for name, cells in text.others.items()}
    if text.times:
        source.timeline = text.times.timeline
        source.annotations = text.times.breaks
    return source


def read_text(path: Path, findings: Findings, encoding: str | None = None, rate: float | None = None) -> TextSignal:
    """Read the signal columns, and their times by the header, the time stamps, the counter and the user's `rate`."""
    if path.stat().st_size > MAX_BYTES:
        raise UserError(f"it is larger than the limit for a text recording, {MAX_BYTES >> 30} GB. Save it as EDF.")
    text = tables.decode(path.read_bytes(), encoding)
    layout = text_layout(text)
    if path.suffix.lower() == ".easy":
        named, stated = devices.enobio(path, len(layout.columns))
        layout = replace(layout, columns=named, named=True, rate=stated)
    table = _table(_without_half_line(text, layout, findings), layout)

    signals = {}
    numbers = table.to_numpy().T  # whose type is that of objects if any column has text
    for index, column in enumerate(layout.columns):
        if layout.named and not column.is_signal:
            continue
        if numbers.dtype.kind == "f" and not np.isnan(numbers[index]).all():
            signals[index] = numbers[index]
        elif (values := _values(table[index], column.name or str(index + 1), layout.decimal)) is not None:
            signals[index] = values
        elif layout.named and table[index].isna().all():
            findings.notes.append(f"its column {column.name} is empty, and is left out.")
    stamps = next((_stamps(each, table[i]) for i, each in enumerate(layout.columns) if each.is_time), None)
    counters = [table[i] for i, each in enumerate(layout.columns) if each.is_counter and table[i].dtype.kind in "iuf"]
    counter = counters[0].to_numpy(np.float64) if counters else None
    if not layout.named:
        signals = _without_counters(signals, findings)
    if not signals:
        raise UserError("it has no columns of numbers that could be channels.")

    times = timing(len(table), stamps, counter, findings, stated=layout.rate, told=rate)
    columns = [layout.columns[index] for index in signals]
    data = np.array(list(signals.values()))
    for index in [i for i, each in enumerate(layout.columns) if each.name.casefold() == "validation indicator"]:
        if (invalid := (table[index] == 0).to_numpy()).any():  # Unicorn repeats a sample that did not arrive
            data[:, invalid] = np.nan
            findings.notes.append(f"its Validation Indicator marks {invalid.sum():,} samples as lost.")
    return TextSignal(
        [column.name for column in columns] if layout.named else None,
        data,
        [column.unit if column.unit in MICROVOLTS else None for column in columns],
        times.rate,
        times,
        sum(column.auxiliary for column in columns),
        {each.name: table[i] for i, each in enumerate(layout.columns) if each.name and i not in signals},
    )


def _without_half_line(text: str, layout: TextLayout, findings: Findings) -> str:
    """A recorder that is stopped leaves a last line with fewer cells than the others."""
    *rest, last = text.rstrip("\x1a\n").rsplit("\n", 3)
    number = text.rstrip("\x1a\n").count("\n") + 1
    widths = [len(cells_of(line, layout.separator)) for line in (*rest[-2:], last)]
    if number - layout.first < 3 or not last.strip() or widths[-1] >= min(widths[:-1]):
        return text
    findings.notes.append(f"its last line, {number}, is cut short and is left out.")
    return "\n".join(rest)


def _table(text: str, layout: TextLayout) -> "pd.DataFrame":
    """Return the rows that are samples, indexed by their line numbers."""
    import pandas as pd

    width = len(layout.columns)
    body = "".join(text.split("\n", layout.first)[layout.first :])
    try:
        table = pd.read_csv(
            io.StringIO(body.rstrip("\x1a\n")),
            sep=r"\s+" if layout.separator == " " else layout.separator,
            names=range(width + 1),
            decimal=layout.decimal,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,  # a row of NaN is a sample, and must not vanish with the blank lines
            na_values=[""],
            low_memory=False,
        )
    except (ValueError, OverflowError) as error:
        reason = str(error).strip()
        raise UserError(
            f"its rows cannot be read as a table, counting from line {layout.first + 1}: {reason}"
        ) from None
    if not isinstance(table.index, pd.RangeIndex):  # pandas takes a first row's surplus cells for an index
        raise UserError(f"line {layout.first + 1} has more than the {width} columns of the other lines.")
    table.index += layout.first + 1
    filled = ~pd.isna(table.to_numpy())
    if filled[:, width].any():
        surplus = table.index[filled[:, width].argmax()]
        raise UserError(f"line {surplus} has more than the {width} columns of the other lines.")
    table = table if filled.any(axis=1).all() else table[filled.any(axis=1)]
    names = [column.name for column in layout.columns]
    if "Elements" in names:  # Muse's Mind Monitor puts blinks and other events in rows of their own
        signals = [index for index, column in enumerate(layout.columns) if column.is_signal]
        table = table[table[names.index("Elements")].isna() | table[signals].notna().any(axis=1)]
    return table


def _values(cells: "pd.Series", name: str, decimal: str) -> np.ndarray | None:
    """Return a column as numbers, or None if it is text or empty."""
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(np.float64) if cells.notna().any() else None
    cleaned = {line: tables.plain_digits(tables.clean(str(cell))) for line, cell in cells.dropna().items()}
    written = {line: cell for line, cell in cleaned.items() if not tables.is_missing(cell)}
    numeric = sum(bool(NUMBER.fullmatch(cell) or _LIKE_A_NUMBER.fullmatch(cell)) for cell in written.values())
    if numeric < len(written) / 2 or not any(cleaned.values()):
        return None
    other = "," if decimal == "." else "."
    for line, cell in written.items():
        if not NUMBER.fullmatch(cell):
            raise UserError(f"line {line}, column {name}: {cell!r} is not a number.")
        if other in cell:
            raise UserError(f"line {line}, column {name}: {cell} mixes decimal points and decimal commas in one file.")
    return np.array([float(written.get(line, "nan").replace(",", ".")) for line in cells.index])


def _without_counters(signals: dict[int, np.ndarray], findings: Findings) -> dict[int, np.ndarray]:
    """Leave out unnamed columns that only count up: sample numbers and times."""
    kept = {}
    for index, values in signals.items():
        if len(values) > 50 and (values[1:] > values[:-1]).mean() > 0.98:
            findings.notes.append(f"column {index + 1} counts upwards, so it is not taken for a channel.")
        else:
            kept[index] = values
    return kept


def _codes(cells: "pd.Series") -> np.ndarray:
    """Return a column as numbers if all of it is, and else as text."""
    if cells.dtype.kind in "iuf":
        return np.asarray(cells.to_numpy(np.float64))
    texts = cells.fillna("").astype(str)
    cleaned = {text: tables.clean(text) for text in texts.value_counts().index}
    spellings = tables.spellings(texts.map(cleaned))
    return np.asarray(texts.map({text: spellings[cell] for text, cell in cleaned.items()}).to_numpy(object))


def _stamps(column: Column, cells: "pd.Series") -> np.ndarray | None:
    """Return seconds, or NaN, from stamps in seconds, milliseconds or clock time; None if they may be a mere count."""
    import pandas as pd

    everyone = cells.index
    cells = cells.dropna()
    clock = False
    if cells.dtype.kind not in "iuf":
        written = cells.astype(str).map(lambda cell: tables.plain_digits(tables.clean(cell)))
        readable = written[written.map(lambda cell: bool(NUMBER.fullmatch(cell))).astype(bool)]
        if clock := len(readable) < len(written) / 2:
            dated = written.str.replace(r"^(?=\d\d:\d\d:)", "2000-01-01 ", regex=True)
            times = pd.to_datetime(dated, errors="coerce", format="ISO8601", utc=True).dropna()
            cells = (times - times.min()).dt.total_seconds() if len(times) else readable[:0]
        else:
            cells = readable.str.replace(",", ".")
    stamps = cells.astype(np.float64).reindex(everyone).to_numpy(copy=True)
    stamps[~(np.abs(stamps) < 1e20)] = np.nan
    if len(steps := np.diff(stamps[np.isfinite(stamps)])) < 10:
        return None
    usual = np.sort(steps)[len(steps) // 50 : -(len(steps) // 50) or None].mean()
    if usual <= 0:  # stamps that change less often than every fiftieth sample
        usual = steps.clip(0).mean()
    heading = f"{column.name} {column.unit or ''}".lower()
    in_milliseconds = not clock and bool(re.search(r"(?<![a-z])ms|milli", heading))
    in_seconds = clock or bool(re.search(r"(?<![a-z])(s|secs?|seconds?)(?![a-z])", heading))
    in_seconds |= 1e9 <= np.nanmin(stamps) < 4e9  # Unix time
    if np.mean(steps == 1) > 0.9 and not in_milliseconds and not in_seconds:
        return None
    return np.asarray(stamps / 1000 if in_milliseconds or (usual > 0.1 and not in_seconds) else stamps)
