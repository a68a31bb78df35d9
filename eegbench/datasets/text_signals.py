"""Signals exported as text: OpenBCI, Muse, Emotiv and plain columns."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegbench.datasets import tables
from eegbench.errors import Findings, UserError, counted

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = (".csv", ".tsv", ".txt")
MAX_BYTES = 2 * 2**30
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan", re.IGNORECASE)
_TIME = re.compile(r"(original|unix|lsl)?[ _]?(time[ _]?(stamps?)?|t|seconds?|ms)(?![a-z]).*", re.IGNORECASE)
_NOT_SIGNAL = re.compile(
    r"(eeg\.)?(sample|index|unnamed|counter|packet|epoch|event|marker|label|class|stage|flag|stim|trigger|status|accel"
    r"|gyro|digital|analog|not used|other|battery|interpolated|cq|eq|mot\.|pow\.|pm\.|hsi|headband|elements|id$|n$)",
    re.IGNORECASE,
)
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|frequency)|\bfs\b|\bsrate\b)\D{0,12}(\d+(?:[.,]\d+)?)|time:\s*(\d+)\s*hz",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\s*[(\[]\s*([uµμm]?V)\s*[)\]]$")
_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048])
MICROVOLTS = {"uV": 1.0, "mV": 1e3, "V": 1e6}


@dataclass(frozen=True)
class TextSignal:
    names: list[str] | None  # None where the file has no header
    data: np.ndarray  # (channel, sample), as written
    units: list[str | None]
    rate: float | None


def read_text(path: Path, findings: Findings, encoding: str | None = None) -> TextSignal:
    """Read the signal columns, and the rate if the header or a time column gives it."""
    import pandas as pd

    if path.stat().st_size > MAX_BYTES:
        raise UserError(f"it is larger than the limit for a text recording, {MAX_BYTES >> 30} GB. Save it as EDF.")
    text, _ = tables.decode(path.read_bytes(), encoding)
    lines = text.split("\n", 250)[:250]
    separator, first = _first_data_line(lines)
    width = len(_cells(lines[first], separator))
    header = _header(lines[:first], separator, width)
    width = max(width, len(header or ()))
    sample = [cell for line in lines[first:] for cell in _cells(line, separator)]
    comma = separator != "," and any("," in cell and _NUMBER.fullmatch(cell) for cell in sample)
    try:
        table = pd.read_csv(
            io.StringIO(text.split("\n", first)[first].rstrip("\x1a\n")),
            sep=r"\s+" if separator == " " else separator,
            names=range(width + 1),
            index_col=False,
            decimal="," if comma else ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except ValueError as error:
        raise UserError(f"its rows differ in length, counting from line {first + 1}: {str(error).strip()}") from None
    table.index += first + 1
    table = table.dropna(how="all")
    if (surplus := table[width].first_valid_index()) is not None:
        raise UserError(f"line {surplus} has more than the {width} columns of the other lines.")

    names, units, columns, times = [], [], [], None
    for index, name in enumerate(header or [""] * width):
        column = table[index]
        if _TIME.fullmatch(name) and not re.match(r"t\d", name, re.IGNORECASE):
            times = times or (name, column)
        elif not (header and (not name or _NOT_SIGNAL.match(name))) and (values := _values(column, name)) is not None:
            unit = _UNIT.search(name)
            names.append(_UNIT.sub("", name))
            units.append(re.sub("[µμ]", "u", unit[1]) if unit else None)
            columns.append(values)
    if not columns:
        raise UserError("it has no columns of numbers that could be channels.")
    data = np.array(columns)
    if header is None:
        data = _without_counters(data, findings)
        units = [None] * len(data)
    if np.isnan(data[-1, -1]) and not np.isnan(data[-1, :-1]).any():
        raise UserError(f"its last line, {table.index[-1]}, is cut short. Remove that line.")

    stated = _STATED_RATE.search("\n".join(lines[:first]))
    measured = _measured_rate(*times, findings) if times else None
    rate = float((stated[1] or stated[2]).replace(",", ".")) if stated else measured
    return TextSignal(names if header else None, data, units, rate or None)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        return [tables.clean(cell) for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _first_data_line(lines: list[str]) -> tuple[str, int]:
    """Find the first line that is mostly numbers, and its separator. The comma is tried late: it may be decimal."""
    for least, separators in ((2, "\t;|, "), (1, ";")):
        for index, line in enumerate(lines):
            for separator in separators:
                cells = [cell for cell in _cells(line, separator) if cell]
                numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
                if numbers >= least and numbers > len(cells) / 2 and not line.lstrip().startswith(("%", "#")):
                    return separator, index
    raise UserError("found no rows of numbers in its first 250 lines.")


def _header(above: list[str], separator: str, width: int) -> list[str] | None:
    """Return the nearest line above the numbers that has a name for each column."""
    for line in reversed(above):
        cells = _cells(line.lstrip("%# "), separator)
        named = [cell for cell in cells if cell]
        if named and all(re.fullmatch(r"[(\[]?([uµμm]?V|m?s|-+)[)\]]?", cell) for cell in named):
            continue  # a row of units
        states_rate = (stated := _STATED_RATE.match(line.lstrip("%# "))) and stated[1]
        if len(named) > width / 2 and len(cells) >= width - 1 and not states_rate:
            return cells + [""] * (width - len(cells))
        if len(named) > 1 and not line.startswith(("%", "#")) and separator != " " and not _STATED_RATE.search(line):
            raise UserError(
                f"its header has {len(cells)} names for {width} columns. "
                "If commas are both separator and decimal mark, export it again with semicolons or decimal points."
            )
    return None


def _values(cells: "pd.Series", name: str) -> np.ndarray | None:
    """Return a column as numbers, or None if it is text or empty."""
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(np.float64) if cells.notna().any() else None
    written = cells.dropna().astype(str).map(tables.clean).str.replace("\u2212", "-")
    readable = written.map(lambda cell: bool(_NUMBER.fullmatch(cell)))
    if readable.sum() <= len(written) / 2:
        return None
    if not readable.all():
        line = readable.idxmin()
        raise UserError(f"line {line}, column {name or cells.name + 1}: {written[line]!r} is not a number.")
    if written.str.contains(",").any() and written.str.contains(".", regex=False).any():
        raise UserError(f"column {name or cells.name + 1} mixes decimal points and decimal commas.")
    return written.str.replace(",", ".").astype(float).reindex(cells.index).to_numpy(np.float64)


def _without_counters(data: np.ndarray, findings: Findings) -> np.ndarray:
    """Leave out unnamed columns that only count up: sample numbers and times."""
    steps = np.diff(data, axis=1)
    counting = (steps > 0).mean(axis=1) > 0.98 if steps.shape[1] >= 50 else np.zeros(len(data), bool)
    for index in np.flatnonzero(counting):
        findings.notes.append(f"column {index + 1} counts upwards, so it is not taken for a channel.")
    if counting.all():
        raise UserError("it has no columns of numbers that could be channels.")
    return data[~counting]


def _measured_rate(name: str, column: "pd.Series", findings: Findings) -> float | None:
    """Derive the rate from time stamps in seconds, milliseconds or clock time; None if they do not tell."""
    import pandas as pd

    cells = column.dropna()
    if cells.dtype.kind not in "iuf":
        clock = pd.to_datetime(cells, errors="coerce", format="ISO8601", utc=True).dropna()
        cells = (clock - clock.min()).dt.total_seconds()
    steps = np.diff(cells.to_numpy(np.float64))
    if len(steps) < 10 or not np.isfinite(steps).all():
        return None
    usual = np.sort(steps)[len(steps) // 50 : -(len(steps) // 50) or None].mean()
    in_milliseconds = bool(re.search(r"(?<![a-z])ms|milli", name, re.IGNORECASE))
    if usual <= 0 or (np.all(steps == 1) and not in_milliseconds):  # steps of 1 may be a mere count
        return None
    steps = steps / 1000 if in_milliseconds or usual > 0.1 else steps
    gaps = np.abs(steps) > 0.25
    if gaps.mean() > 0.1 or steps[~gaps].mean() <= 0:
        return None
    if gaps.any():
        findings.warnings.append(
            f"its time stamps have {counted(int(gaps.sum()), 'gap')}. The samples are joined, and onsets count samples."
        )
    rate = float(1 / steps[~gaps].mean())
    nearest = float(_USUAL_RATES[np.argmin(np.abs(_USUAL_RATES - rate))])
    return nearest if abs(nearest / rate - 1) < 0.005 else round(rate, 1)
