"""What the first lines of a text recording say: separator, decimal mark, column names, units and rate."""

import functools
import re
from dataclasses import dataclass

from eegbench.core.errors import UserError
from eegbench.formats import devices, tables, units
from eegbench.formats.columns import Column

MAX_COLUMNS = 2000
NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(e[+-]?[0-9]+)?|nan", re.IGNORECASE)
_HEAD_LINES = 250
_LOWEST_RATE = 10  # below it, the number after `fs` or `rate` is something else, or `1,000`
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[\s_]?(?:rate|frequency)|\bsampling(?=:)|\bfs\b|\bsrate\b)\D{0,12}(\d+(?:[.,]\d+)?)\s*(khz)?|time:\s*(\d+)\s*hz",
    re.IGNORECASE,
)
_VOLTS = r"(?i:(?:[umn]|[^ -~]|micro ?|milli ?|nano ?)?V(?:olts?)?)"
_UNIT = re.compile(rf"(?:\s*[(\[\uff08]\s*|[ _])({_VOLTS})\s*[)\]\uff09]?$")
_UNIT_CELL = re.compile(rf"[(\[]?({_VOLTS}|m?s|-+)[)\]]?")


@dataclass(frozen=True)
class TextLayout:
    first: int  # index of the first line of samples
    separator: str
    decimal: str
    columns: list[Column]
    named: bool
    rate: float | None


def text_layout(text: str) -> TextLayout:
    lines = text.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    separator, first = _first_data_line(lines)
    # More than the first rows matter only if a cell could hold a comma.
    head = "".join(lines[first:])
    commas = not head.isascii() or ('"' if separator == "," else ",") in head
    rows = [cells_of(line, separator) for line in lines[first : None if commas else first + 3]]
    if len(rows[0]) > MAX_COLUMNS:
        raise UserError(
            f"it has {len(rows[0]):,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Export it with one row for each sample and one column for each channel."
        )
    header = devices.listed_above(lines[:first]) or _header(lines[:first], separator, rows)
    header = header or devices.unnamed(lines[:first], rows[0])
    columns = header or [Column()] * len(rows[0])
    decimal = _decimal_mark(rows, columns, first) if commas else "."
    numbering = [cell for cell in rows[0] if cell]
    numbered = not header and len(numbering) > 2 and numbering == [str(i) for i in range(len(numbering))]
    rate = _stated_rate(lines[:first])
    return TextLayout(first + numbered, separator, decimal, columns, bool(header), rate)  # pandas writes 0,1,2


def cells_of(line: str, separator: str) -> list[str]:
    return [cell.strip('"') for cell in line.split()] if separator == " " else tables.cells_in(line, separator)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("%", "#")) and not tables.SPREADSHEET_ERROR.match(line.lstrip())


def _first_data_line(lines: list[str]) -> tuple[str, int]:
    """Find the first line of numbers, and its separator. The comma is tried last: it may be decimal."""
    # Mostly numbers; else some numbers among columns of text; else a single column.
    for least, share, separators in ((2, 0.5, "\t;| ,"), (2, 0, "\t;|,"), (1, 0.5, ";")):
        for index, line in enumerate(lines):
            for separator in "" if _is_comment(line) else separators:
                cells = [cell for cell in cells_of(line, separator)[:MAX_COLUMNS] if cell]
                numbers = sum(bool(NUMBER.fullmatch(tables.plain_digits(cell))) for cell in cells)
                if numbers >= least and numbers > share * len(cells):
                    return separator, _with_faulty_rows(lines, index, separator)
    raise UserError(f"found no rows of numbers in its first {_HEAD_LINES} lines.")


def _with_faulty_rows(lines: list[str], first: int, separator: str) -> int:
    """Step back over rows such as `0.0,,n/a`: they are samples, and skipping them would shift every onset."""
    width = len(cells_of(lines[first], separator))
    while first and not _is_comment(line := lines[first - 1]) and not _STATED_RATE.search(line):
        cells = cells_of(line, separator)
        valueless = any(cells) and all(NUMBER.fullmatch(cell) or tables.is_missing(cell) for cell in cells)
        fractional = any(re.fullmatch(r"[+-]?\d+[.,]\d+", cell) for cell in cells)  # which no heading is
        if len(cells) != width or not (valueless or fractional):
            break
        first -= 1
    return first


def _header(above: list[str], separator: str, rows: list[list[str]]) -> list[Column] | None:
    """Describe the columns by the nearest line above the numbers that has a name for each."""
    width = len(rows[0])
    filled = max((index for index, cell in enumerate(rows[0], 1) if cell), default=0)
    below: list[str] = []
    for line in reversed(above):
        cells = [" ".join(cell.split()) for cell in cells_of(line.lstrip("%# "), separator)]
        named = [cell for cell in cells if cell]
        if named and all(map(_UNIT_CELL.fullmatch, named)):
            below = cells
            continue
        if (stated := _STATED_RATE.match(line.lstrip("%# "))) and stated[1]:
            continue
        if len(named) > 1 and len(cells) == filled - 1 and Column(cells[0]).is_signal and _rows_are_numbered(rows):
            cells = ["", *cells]  # R writes no heading above its row numbers
        if len(named) > filled / 2 and len(cells) >= filled:
            count = max(width, len(cells))
            return [_column(*pair) for pair in zip(_padded(cells, count), _padded(below, count), strict=True)]
        if len(named) > 1 and not _is_comment(line) and separator != " " and not _STATED_RATE.search(line):
            raise UserError(
                f"its header has {len(named)} names for {filled} columns. Name every column or, if commas are both "
                "separator and decimal mark, export it again with semicolons or decimal points."
            )
    return None


def _rows_are_numbered(rows: list[list[str]]) -> bool:
    return [row[:1] for row in rows[:3]] in ([["0"], ["1"], ["2"]], [["1"], ["2"], ["3"]])


def _padded(cells: list[str], count: int) -> list[str]:
    return (cells + [""] * count)[:count]


@functools.lru_cache(MAX_COLUMNS)
def _column(heading: str, below: str) -> Column:
    stated = _UNIT.search(heading) or _UNIT_CELL.fullmatch(below)
    written = stated[1].strip("-") if stated else ""
    voltage = [name for name, scale in units.MICROVOLTS.items() if scale == units.microvolts(written)]
    return Column(_UNIT.sub("", heading), [*voltage, written][0] or None)


def _decimal_mark(rows: list[list[str]], columns: list[Column], first: int) -> str:
    """Return the comma only if some number shows it to be decimal; `4,200` alone could be either."""
    numbers = [
        (line, plain)
        for line, row in enumerate(rows, first + 1)
        for cell, column in zip(row, columns, strict=False)
        if (column.is_signal or column.is_time or not column.name)
        and NUMBER.fullmatch(plain := tables.plain_digits(cell))
    ]
    with_comma = [(line, cell) for line, cell in numbers if "," in cell]
    if with_comma and all(tables.could_be_thousands(cell) for _, cell in with_comma):
        line, cell = with_comma[0]
        raise UserError(
            f"line {line}: {cell} could have a decimal mark or a thousands separator. "
            "Export it with decimal points and no thousands separators."
        )
    return "," if len(with_comma) > sum("." in cell for _, cell in numbers) else "."


def _stated_rate(above: list[str]) -> float | None:
    for stated in _STATED_RATE.finditer("\n".join(above)):
        rate = float((stated[1] or stated[3]).replace(",", ".")) * (1000 if stated[2] else 1)
        if _LOWEST_RATE <= rate < float("inf"):
            return rate
    return None
