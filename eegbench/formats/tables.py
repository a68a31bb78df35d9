"""Text and spreadsheet tables as people save them: encodings, separators and decimal commas."""

import codecs
import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import dropwhile
from pathlib import Path
from typing import Any

from eegbench.errors import UserError

SEPARATORS = ",;\t|"
MAX_UNPACKED_BYTES = 256 * 2**20
SPREADSHEET_ERROR = re.compile(r"#(N/A|(DIV/0|VALUE|REF|NUM|NULL|SPILL)!|NAME\?)")
_XLS = b"\xd0\xcf\x11\xe0"
_XLSX = b"PK\x03\x04"
_MAX_LINE = 100_000
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([\s'\u2019.,])\d{3}((?:\1\d{3})*)((?!\1)[.,]\d+)?")
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_ASCII = {0x2212: "-", **{0xFEE0 + ord(sign): sign for sign in "0123456789.,+-"}}  # minus, and full-width forms
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\x1a"))


def decode(content: bytes, encoding: str | None = None, *, names_matter: bool = True) -> tuple[str, str | None]:
    """Return the text with plain line ends, and the code page if one had to be inferred.

    A guess must be sure if `names_matter`; among numbers, a wrong one costs no more than a garbled heading.
    """
    inferred = None
    chosen = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if chosen is None:
        head = content[:4096]
        if head.count(0) > len(head) / 8:
            chosen = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        elif _decodes(content, "utf-8"):
            chosen = "utf-8"
        else:
            chosen = inferred = _code_page(content, names_matter)
    try:
        text = content.decode(chosen)
    except LookupError:
        raise UserError(f"dataset.encoding={chosen} is not an encoding. Examples: cp1252, gbk, cp1251.") from None
    except UnicodeError:
        raise UserError(f"it is not valid {chosen} text. Save it as UTF-8, or set dataset.encoding.") from None
    if "\0" in text:
        raise UserError("it is not a text table. Save it as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), inferred


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def _code_page(content: bytes, sure: bool) -> str:
    """Tell Western from Chinese text: accents stand singly among ASCII letters, Chinese comes in runs of pairs."""
    lenient = content.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > lenient.count("\ufffd"):
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise UserError(f"row {line} has a byte that is not UTF-8, unlike the rest. Mend it, or set dataset.encoding.")
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", content)]
    if _decodes(content, "gbk"):
        text = content.decode("gbk")
        wide = re.findall(r"[^\x00-\x7f]", text)
        common = len("".join(wide).encode("gb2312", "ignore")) / 2
        inside_words = len(re.findall(r"[A-Za-z][^\x00-\x7f][a-z]", text))
        if common >= 0.7 * len(wide) and inside_words < len(wide) / 2 and not (sure and _may_be_other(content, wide)):
            return "gbk"
    foreign_words = re.search(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{2,}(?![A-Za-z\x80-\xff])", content)
    if max(runs) <= 3 and _decodes(content, "cp1252") and not (sure and foreign_words):
        return "cp1252"
    line = content.count(b"\n", 0, next(i for i, byte in enumerate(content) if byte > 127)) + 1
    raise UserError(
        f"row {line} is in an encoding that the file does not name.\n"
        "Save it as UTF-8, or set dataset.encoding, for example to gbk, cp949, cp1251 or shift_jis."
    )


def _may_be_other(content: bytes, wide: list[str]) -> bool:
    """Say whether characters that were read as GBK could as well be Korean, Cyrillic or another alphabet."""
    pairs = [character.encode("gbk") for character in wide]
    letters = [pair for pair in pairs if pair[0] >= 0xB0]  # without punctuation
    korean = all(pair[0] <= 0xC8 and pair[1] >= 0xA1 for pair in letters)
    runs = re.findall(rb"[\x80-\xff]+", content)
    words = ([run.decode(page, "replace") for run in runs] for page in ("cp1251", "koi8_r", "cp1253"))
    alphabetic = any(all(w.isalpha() and w in (w.lower(), w.upper(), w.title()) for w in each) for each in words)
    rare = sum(not 0xB0 <= pair[0] <= 0xD7 for pair in pairs if pair[0] not in (0xA1, 0xA3))
    return korean or alphabetic or rare > 0.3 * len(pairs)


def clean(cell: str) -> str:
    """Remove what cannot be seen in a cell, and the wrapper with which a spreadsheet keeps `01` as text."""
    if cell.isascii() and "=" not in cell and "\x1a" not in cell:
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


def text_rows(text: str, is_header: Callable[[list[str]], bool]) -> Iterator[tuple[int, list[str]]]:
    """Yield (row number, cells) from the header on, using the separator under which a line is a header."""
    stream = io.StringIO(text)
    for first in range(1, 101):
        start = stream.tell()
        line = stream.readline(_MAX_LINE)
        for separator in SEPARATORS:
            if (cells := cells_in(line, separator)) and is_header(cells):
                stream.seek(start)
                yield from _split(stream, separator, first)
                return


def _split(stream: io.StringIO, separator: str, first: int) -> Iterator[tuple[int, list[str]]]:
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


def sheet_rows(path: Path, is_header: Callable[[list[str]], bool]) -> Iterator[tuple[int, list[str]]]:
    """Yield (row number, cells) from the header on, from the one sheet of a workbook that has a header."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise UserError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB.")
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            headers = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state a wrong size
                for number, row in enumerate(sheet.iter_rows(max_row=100), 1):
                    if is_header([_cell_text(cell) for cell in row]):
                        headers[sheet.title] = number
                        break
            shown = [title for title in headers if book[title].sheet_state == "visible"] or list(headers)
            if len(shown) > 1:
                raise UserError(f"the sheets {' and '.join(shown)} each hold such a table. Keep one.")
            for title in shown:
                typed = openpyxl.load_workbook(file, read_only=True)[title]
                typed.reset_dimensions()
                first = headers[title]
                rows = zip(book[title].iter_rows(first), typed.iter_rows(first), strict=True)
                for number, (values, formulas) in enumerate(rows, first):
                    yield number, list(map(_cell_or_formula, values, formulas))
    except UserError:
        raise
    except Exception as error:  # a damaged workbook fails with almost any type of error
        raise UserError(f"it cannot be read as an xlsx workbook ({error}). Save it again, or as CSV.") from None


def old_sheets(path: Path) -> dict[str, list[list[str]]]:
    """Return the cells of each sheet of an xls workbook, from its first row and column on."""
    from python_calamine import CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except BaseException as error:  # a damaged workbook makes the library panic, which is no Exception
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        raise UserError(
            f"it cannot be read as an xls workbook ({error}). "
            "If it is old or password-protected, save it as xlsx or CSV."
        ) from None
    return {name: [[_value_text(value) for value in row] for row in rows] for name, rows in sheets.items()}


def old_sheet_rows(path: Path, is_header: Callable[[list[str]], bool]) -> Iterator[tuple[int, list[str]]]:
    """Like `sheet_rows`, for an xls workbook."""
    sheets = {name: list(enumerate(rows, 1)) for name, rows in old_sheets(path).items()}
    found = {name: list(dropwhile(lambda row: not is_header(row[1]), rows)) for name, rows in sheets.items()}
    if len(titles := [name for name, rows in found.items() if rows]) > 1:
        raise UserError(f"the sheets {' and '.join(titles)} each hold such a table. Keep one.")
    return iter(found[titles[0]] if titles else [])


def _cell_or_formula(cell: Any, typed: Any) -> str:
    """A formula that a script wrote has no stored value, and must not pass for an empty cell."""
    uncalculated = typed.data_type == "f" and cell.value is None and cell.data_type == "n"
    return str(getattr(typed.value, "text", typed.value)) if uncalculated else _cell_text(cell)


def _cell_text(cell: object) -> str:
    return _value_text(getattr(cell, "value", None), getattr(cell, "number_format", None) or "")


def _value_text(value: object, shown: str = "") -> str:
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        return str(int(value)).zfill(len(shown) if re.fullmatch("0+", shown) else 0)
    return "" if value is None else clean(str(value))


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


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_XLS, _XLSX)


def rows_of(
    path: Path, is_header: Callable[[list[str]], bool], encoding: str | None, notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Yield (row number, cells) from the header on, from text or a workbook."""
    content = path.read_bytes()
    if content.startswith((_XLS, _XLSX)):
        return (old_sheet_rows if content.startswith(_XLS) else sheet_rows)(path, is_header)
    text, inferred = decode(content, encoding)
    notes += guessed_encoding(path, inferred)
    return text_rows(text, is_header)


def guessed_encoding(path: Path, inferred: str | None) -> list[str]:
    return [f"{path.name} was read as {inferred}; if names look wrong, set dataset.encoding."] if inferred else []


def require_value(name: str, cell: str, *, is_name: bool) -> None:
    """As a name, `=1+1` is only text. A formula that refers to cells stands for a value that is not here."""
    if re.match(r"=.*\b[A-Z]{1,3}\$?\d" if is_name else "=", cell) or SPREADSHEET_ERROR.fullmatch(cell):
        raise UserError(f"{name} holds {cell}, not a value. Mend or recalculate the cell, and save again.")
