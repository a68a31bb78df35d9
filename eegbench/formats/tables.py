"""Text and spreadsheet tables as people save them: encodings, separators and decimal commas."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import dropwhile
from pathlib import Path

import chardet

from eegbench.core.errors import UserError
from eegbench.formats import workbooks

IsHeader = Callable[[list[str]], bool]
Rows = Iterator[tuple[int, list[str]]]
"""Each row's number and cells."""

SEPARATORS = ",;\t|"
MAX_ROWS = 100_000
MAX_BYTES = 64 * 2**20
SPREADSHEET_ERROR = re.compile(r"#(N/A|(DIV/0|VALUE|REF|NUM|NULL|SPILL)!|NAME\?)")
_MAX_LINES = 2**20  # with the empty ones, of which a spreadsheet may write a whole sheet
_WESTERN_MICROVOLTS = re.compile(rb"\xb5V(?<![\x80-\xff]\xb5V)")  # µV, which among numbers passes for Big5
_MAX_LINE = 100_000
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([\s'\u2019.,])\d{3}((?:\1\d{3})*)((?!\1)[.,]\d+)?")
_ASCII = {0x2212: "-", **{0xFEE0 + ord(sign): sign for sign in "0123456789.,+-"}}  # minus, and full-width forms
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\x1a\0"))


def decode(content: bytes, encoding: str | None = None) -> str:
    """Return the text, with plain line ends."""
    chosen = encoding or encoding_of(content)
    try:
        return content.decode(chosen).replace("\r\n", "\n").replace("\r", "\n")
    except LookupError:
        raise UserError(f"dataset.encoding={chosen} is not an encoding. Examples: cp1252, gbk, cp1251.") from None
    except UnicodeError:
        raise UserError(f"it is not valid {chosen} text. Save it as UTF-8, or set dataset.encoding.") from None


def encoding_of(content: bytes) -> str:
    if encoding := chardet.detect(
        _WESTERN_MICROVOLTS.sub(b"uV", content), max_bytes=len(content) + 1, prefer_superset=True
    )["encoding"]:
        return encoding
    raise UserError("it is not a text table. Save it as CSV.")


def clean(cell: str) -> str:
    """Remove what cannot be seen in a cell, and the wrapper with which a spreadsheet keeps `01` as text."""
    if cell.isascii() and "=" not in cell and "\x1a" not in cell and "\0" not in cell:
        return cell.strip()
    text = unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip()
    wrapped = re.fullmatch(r'="(.*)"', text)
    return wrapped[1] if wrapped else text


def cells_in(line: str, separator: str) -> list[str]:
    """Return the clean cells of one line, or none if it cannot be read."""
    try:
        return [clean(cell) for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def is_filler(cells: list[str], header: list[str]) -> bool:
    """Whether a row is empty, a comment, or the header once more."""
    return not any(cells) or cells == header or (cells[0].startswith("#") and not any(cells[1:]))


def text_rows(text: str, is_header: IsHeader) -> Rows:
    """Yield the rows from the header on, using the separator under which a line is a header."""
    stream = io.StringIO(text)
    for first in range(1, 101):
        start = stream.tell()
        line = stream.readline(_MAX_LINE)
        for separator in SEPARATORS:
            if (cells := cells_in(line, separator)) and is_header(cells):
                stream.seek(start)
                yield from _split(stream, separator, first)
                return


def _split(stream: io.StringIO, separator: str, first: int) -> Rows:
    number = first - 1

    def unpadded() -> Iterator[str]:
        while line := stream.readline(_MAX_LINE):
            if len(line) == _MAX_LINE:
                raise UserError(f"row {number + 1} is longer than the limit of {_MAX_LINE:,} characters.")
            yield re.sub(f'" +(?=[{separator}\n]|$)', '"', line)

    try:
        for cells in csv.reader(unpadded(), delimiter=separator, skipinitialspace=True, strict=True):
            number += 1
            yield number, [clean(cell) for cell in cells]
    except csv.Error as error:
        raise UserError(f"row {number + 1} cannot be read ({error}). Check its quotation marks.") from None


def spellings(cells: Iterable[str]) -> dict[str, str]:
    """Map names that differ only in case, in spaces or as `1` and `1.0` to their commonest spelling."""
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    for cell in cells:
        groups[re.sub(r"^(-?\d+)[.,]00?$", r"\1", "".join(cell.casefold().split()))][cell] += 1
    found: dict[str, str] = {}
    for group in groups.values():
        usual = max(group, key=lambda cell: (group[cell], cell.islower()))
        found |= dict.fromkeys(group, " ".join(usual.split()))
    return found


def identifiers(cells: Iterable[str]) -> dict[str, str]:
    """Return `spellings` in which `clip07` and `clip7` are one too, and a cell such as `n/a` is empty."""
    usual = spellings(cells)
    first = dict[str, str]()
    return {
        cell: "" if is_missing(name) else first.setdefault(re.sub(r"(?<![\d.,])0+(?=\d)", "", name.casefold()), name)
        for cell, name in usual.items()
    }


def is_missing(cell: str) -> bool:
    return cell.casefold() in ("", "nan", "na", "n/a", "#n/a", "null", "none")


def plain_digits(cell: str) -> str:
    """Write a number in ASCII, without the thousands separators that can be nothing else: `1 500`, `1,500.25`."""
    text = cell.translate(_ASCII)
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped[1] not in ".," or grouped[2] or grouped[3]):
        return text.replace(grouped[1], "")
    return text


def decimal_marks(cells: list[str]) -> set[str]:
    """Return the marks that some cell shows to be decimal; `1,234` alone could be either."""
    plain = [cell for cell in map(plain_digits, cells) if not could_be_thousands(cell)]
    numbers = (re.fullmatch(r"[+-]?\d*([.,])\d+", cell) for cell in plain)
    return {number[1] for number in numbers if number}


def could_be_thousands(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell))


def parse_number(cell: str, marks: set[str]) -> float:
    """Read a number with a decimal point or comma; `marks` are the decimal marks seen in its table."""
    text = plain_digits(cell)
    if could_be_thousands(text) and (marks or {"."}) != {text[-4]}:
        raise UserError(
            f"{cell} could have a decimal mark or a thousands separator. Write {text.replace(text[-4], '')} or {text}0."
        )
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", text):
        raise UserError(f"{cell!r} is not a plain number.")
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise UserError(f"{cell} is too large.")
    return value


def rating(cell: str, marks: set[str]) -> float:
    """Read a number that may be missing, and is then NaN."""
    return math.nan if is_missing(cell) or cell in ("-", ".", "?") else parse_number(cell, marks)


def answer(cell: str, marks: set[str]) -> float:
    """Read a `rating` that a person gave."""
    try:
        return rating(without_wording(cell), marks)
    except UserError as error:
        raise UserError(f"{error} Leave only the rating's number in the cell, or leave it empty.") from None


def without_wording(cell: str) -> str:
    """Return the number of a rating that a form has exported with its wording, as in `3 - rather sad` or `sad (3)`."""
    worded = re.fullmatch(r"([+-]?\d+(?:\.\d+)?)(?:\s*[-\u2013:=(]|\.\s)\s*[^\W\d]\D*|[^\W\d]\D*\(([+-]?\d+)\)", cell)
    return (worded[1] or worded[2]) if worded else cell


def note_on_wording(cells: Iterable[str]) -> list[str]:
    worded = next((cell for cell in cells if without_wording(cell) != cell), None)
    return [f"Ratings are read from their numbers, as {without_wording(worded)} from {worded!r}."] if worded else []


def whole_number(cell: str) -> int | None:
    number = re.fullmatch(r"([0-9]{1,9})(?:[.,]0{1,2})?", cell)
    return int(number[1]) if number else None


def label(cell: str) -> str:
    """Return a class's name, which is empty if the cell says that there is none. NA and None may be names."""
    return "" if is_missing(cell) and cell.casefold() not in ("na", "none") else cell


def plain_heading(heading: str) -> str:
    """Reduce a heading such as `Onset (s)` or `SUBJECT_` to its word."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold())
    return "".join(words[:-1] if len(words) > 1 and words[-1] in ("s", "sec", "secs", "second", "seconds") else words)


def rows_of(path: Path, is_header: IsHeader, encoding: str | None) -> Rows:
    """Yield the rows of text or of a workbook, from the header on. In a workbook, one sheet may have such a header."""
    if not workbooks.is_workbook(path):
        return text_rows(decode(path.read_bytes(), encoding), is_header)
    found = {}
    for name, sheet in workbooks.sheets(path).items():
        rows = enumerate(([clean(cell) for cell in row] for row in sheet), 1)
        if table := list(dropwhile(lambda row: not is_header(row[1]), rows)):
            found[name] = table
    if len(found) > 1:
        raise UserError(f"the sheets {' and '.join(found)} each hold such a table. Keep one.")
    return iter(next(iter(found.values()), []))


def filled_rows(rows: Rows, header: list[str]) -> Rows:
    """Yield those that hold something, and refuse a table with more than any study has trials."""
    filled = 0
    for number, cells in rows:
        if number > _MAX_LINES:
            raise UserError(f"it has more than the limit of {_MAX_LINES:,} rows, counting the empty ones.")
        if is_filler(cells, header):
            continue
        filled += 1
        if filled > MAX_ROWS:
            raise UserError(f"it has more than the limit of {MAX_ROWS:,} rows. It needs one row for each trial.")
        yield number, cells


def require_value(name: str, cell: str, *, is_name: bool) -> None:
    """As a name, `=1+1` is only text. A formula that refers to cells stands for a value that is not here."""
    if re.match(r"=.*\b[A-Z]{1,3}\$?\d" if is_name else "=", cell) or SPREADSHEET_ERROR.fullmatch(cell):
        raise UserError(f"{name} holds {cell}, not a value. Mend or recalculate the cell, and save again.")
