"""Signals exported as text: OpenBCI, Muse, Emotiv and plain columns."""

import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegbench.errors import Findings, UserError
from eegbench.formats import tables
from eegbench.formats.text_layout import NUMBER, Column, TextLayout, text_layout
from eegbench.text import counted

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = (".csv", ".tsv", ".txt")
MAX_BYTES = 2 * 2**30
MICROVOLTS = {"uV": 1.0, "mV": 1e3, "V": 1e6}
_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048])
_LIKE_A_NUMBER = re.compile(r"[(<>~]?[+-]?\d+([.,]\d+)?\s*([)%-]|[uµμm]?V)?")


@dataclass(frozen=True)
class TextSignal:
    names: list[str] | None  # None where the file has no header
    data: np.ndarray  # (channel, sample), as written
    units: list[str | None]
    rate: float | None


def read_text(path: Path, findings: Findings, encoding: str | None = None) -> TextSignal:
    """Read the signal columns, and the rate if the header or a time column gives it."""
    if path.stat().st_size > MAX_BYTES:
        raise UserError(f"it is larger than the limit for a text recording, {MAX_BYTES >> 30} GB. Save it as EDF.")
    text, _ = tables.decode(path.read_bytes(), encoding)
    layout = text_layout(text)
    table = _table(text, layout)

    signals = {}
    for index, column in enumerate(layout.columns):
        if layout.named and not column.is_signal:
            continue
        if (values := _values(table[index], column.name or str(index + 1), layout.decimal)) is not None:
            signals[index] = values
        elif layout.named and table[index].isna().all():
            findings.warnings.append(f"its column {column.name} is empty, and is left out.")
    if not layout.named:
        signals = _without_counters(signals, findings)
    if not signals:
        raise UserError("it has no columns of numbers that could be channels.")
    last = table[max(signals)].isna().to_numpy()
    if last[-1] and not last[:-1].any():
        raise UserError(f"its last line, {table.index[-1]}, is cut short. Remove that line.")

    times = [(column, table[index]) for index, column in enumerate(layout.columns) if column.is_time]
    measured = _measured_rate(*times[0], findings) if times else None
    if layout.rate and measured and abs(measured / layout.rate - 1) > 0.1:
        findings.warnings.append(f"its header says {layout.rate:g} Hz, but its time stamps say {measured:g} Hz.")
    columns = [layout.columns[index] for index in signals]
    return TextSignal(
        [column.name for column in columns] if layout.named else None,
        np.array(list(signals.values())),
        [column.unit if column.unit in MICROVOLTS else None for column in columns],
        layout.rate or measured,
    )


def _table(text: str, layout: TextLayout) -> "pd.DataFrame":
    """Return the rows that are samples, indexed by their line numbers."""
    import pandas as pd

    width, body = len(layout.columns), "".join(text.split("\n", layout.first)[layout.first :])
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
    table = table.dropna(how="all")
    if (surplus := table[width].first_valid_index()) is not None:
        raise UserError(f"line {surplus} has more than the {width} columns of the other lines.")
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


def _stamps(cells: "pd.Series") -> tuple[np.ndarray, bool]:
    """Return the time stamps that can be read, and whether they were clock times, which become seconds."""
    import pandas as pd

    cells, clock = cells.dropna(), False
    if cells.dtype.kind not in "iuf":
        written = cells.astype(str).map(lambda cell: tables.plain_digits(tables.clean(cell)))
        readable = written[written.map(lambda cell: bool(NUMBER.fullmatch(cell))).astype(bool)]
        if clock := len(readable) < len(written) / 2:
            dated = written.str.replace(r"^(?=\d\d:\d\d:)", "2000-01-01 ", regex=True)
            times = pd.to_datetime(dated, errors="coerce", format="ISO8601", utc=True).dropna()
            cells = (times - times.min()).dt.total_seconds() if len(times) else readable[:0]
        else:
            cells = readable.str.replace(",", ".")
    stamps = cells.to_numpy(np.float64)
    return stamps[np.abs(stamps) < 1e20], clock


def _measured_rate(column: Column, cells: "pd.Series", findings: Findings) -> float | None:
    """Derive the rate from time stamps in seconds, milliseconds or clock time; None if they do not tell."""
    stamps, clock = _stamps(cells)
    steps = np.diff(stamps)
    if len(steps) < 10:
        return None
    usual = np.sort(steps)[len(steps) // 50 : -(len(steps) // 50) or None].mean()
    heading = f"{column.name} {column.unit or ''}".lower()
    in_milliseconds = not clock and bool(re.search(r"(?<![a-z])ms|milli", heading))
    in_seconds = clock or bool(re.search(r"(?<![a-z])(s|secs?|seconds?)(?![a-z])", heading))
    if usual <= 0 or (np.all(steps == 1) and not in_milliseconds):  # steps of 1 may be a mere count
        return None
    steps = steps / 1000 if in_milliseconds or (usual > 0.1 and not in_seconds) else steps
    gaps = np.abs(steps) > 0.25
    if gaps.mean() > 0.1 or steps[~gaps].mean() < 1e-6:
        return None
    if gaps.any():
        findings.warnings.append(
            f"its time stamps have {counted(int(gaps.sum()), 'gap')}. The samples are joined, and onsets count samples."
        )
    rate = float(1 / steps[~gaps].mean())
    nearest = float(_USUAL_RATES[np.argmin(np.abs(_USUAL_RATES - rate))])
    return nearest if abs(nearest / rate - 1) < 0.005 else round(rate, 1)
