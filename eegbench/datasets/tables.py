"""Text and spreadsheet tables as people save them: encodings, separators and decimal commas."""

import codecs
import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from eegbench.errors import UserError

SEPARATORS = ",;\t|"
MAX_UNPACKED_BYTES = 256 * 2**20
_MAX_COLUMNS = 1000
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\x1a"))


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text with plain line ends, and the code page if one had to be inferred."""
    inferred = None
    chosen = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if chosen is None:
        head = content[:4096]
        if head.count(0) > len(head) / 8:
            chosen = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        elif _decodes(content, "utf-8"):
            chosen = "utf-8"
        else:
            chosen = inferred = _code_page(content)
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


def _code_page(content: bytes) -> str:
    """Tell Western from Chinese text: accents stand singly among ASCII letters, Chinese comes in runs of pairs."""
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", content)]
    if _decodes(content, "gbk"):
        text = content.decode("gbk")
        wide = re.findall(r"[^\x00-\x7f]", text)
        common = len("".join(wide).encode("gb2312", "ignore")) / 2
        inside_words = len(re.findall(r"[A-Za-z][^\x00-\x7f][a-z]", text))
        if common >= 0.7 * len(wide) and inside_words < len(wide) / 2:
            return "gbk"
    if max(runs) <= 3 and _decodes(content, "cp1252"):
        return "cp1252"
    line = content.count(b"\n", 0, next(i for i, byte in enumerate(content) if byte > 127)) + 1
    raise UserError(
        f"row {line} is in an encoding that the file does not name.\n"
        "Save it as UTF-8, or set dataset.encoding, for example to cp1251 or shift_jis."
    )


def clean(cell: str) -> str:
    """Remove what cannot be seen in a cell, and the wrapper with which a spreadsheet keeps `01` as text."""
    text = unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip()
    wrapped = re.fullmatch(r'="(.*)"', text)
    return wrapped[1] if wrapped else text


def text_rows(text: str, is_header: Callable[[list[str]], bool]) -> Iterator[tuple[int, list[str]]]:
    """Yield (row number, cells) from the header on, using the separator under which a line is a header."""
    stream = io.StringIO(text)
    for first in range(1, 101):
        start, line = stream.tell(), stream.readline()
        for separator in SEPARATORS:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            if is_header([clean(cell) for cell in cells]):
                stream.seek(start)
                yield from _split(stream, separator, first)
                return


def _split(stream: io.StringIO, separator: str, first: int) -> Iterator[tuple[int, list[str]]]:
    number = first - 1
    unpadded = (re.sub(f'" +(?=[{separator}\n]|$)', '"', line) for line in stream)
    try:
        for cells in csv.reader(unpadded, delimiter=separator, skipinitialspace=True, strict=True):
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
                    if is_header([_cell_text(cell) for cell in row[:_MAX_COLUMNS]]):
                        headers[sheet.title] = number
                        break
            shown = [title for title in headers if book[title].sheet_state == "visible"] or list(headers)
            if len(shown) > 1:
                raise UserError(f"the sheets {' and '.join(shown)} each hold such a table. Keep one.")
            for title in shown:
                for number, row in enumerate(book[title].iter_rows(min_row=headers[title]), headers[title]):
                    yield number, [_cell_text(cell) for cell in row[:_MAX_COLUMNS]]
    except UserError:
        raise
    except Exception as error:  # a damaged workbook fails with almost any type of error
        raise UserError(f"it cannot be read as an xlsx workbook ({error}). Save it again, or as CSV.") from None


def _cell_text(cell: object) -> str:
    value, shown = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        return str(int(value)).zfill(len(shown) if re.fullmatch("0+", shown) else 0)
    return "" if value is None else clean(str(value))


def decimal_marks(cells: list[str]) -> set[str]:
    """Return the marks that some cell shows to be decimal; `1,234` alone could be either."""
    numbers = (re.fullmatch(r"[+-]?\d*([.,])\d+", cell) for cell in cells if not _could_be_thousands(cell))
    return {number[1] for number in numbers if number}


def _could_be_thousands(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell))


def parse_number(cell: str, marks: set[str]) -> float:
    """Read a number with a decimal point or comma; `marks` are the decimal marks seen in its table."""
    text = cell.replace("\u2212", "-")
    if _could_be_thousands(text) and (marks or {"."}) != {text[-4]}:
        raise UserError(
            f"{cell} could have a decimal mark or a thousands separator. Write {text.replace(text[-4], '')} or {text}0."
        )
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", text):
        raise UserError(f"{cell!r} is not a plain number.")
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise UserError(f"{cell} is too large.")
    return value
