"""Excel's workbooks, xls and xlsx, through calamine."""

import io
import re
import zipfile
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from eegbench.core.errors import UserError

MAX_UNPACKED_BYTES = 256 * 2**20
_XLS = b"\xd0\xcf\x11\xe0"
_XLSX = b"PK\x03\x04"
_UNCALCULATED = re.compile(rb'(<c r="\w+")(?: s="\d+")?(?: t="n")?><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')
_FAR_CELLS = (re.compile(rb'<c r="[A-Z]{3}\d+"[^>]*(?<!/)>'), re.compile(rb'<c r="[A-Z]+\d{7}"[^>]*(?<!/)>'))


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_XLS, _XLSX)


def sheets(path: Path) -> dict[str, list[list[str]]]:
    """Return the cells of each sheet that is not hidden, from its first row and column on."""
    content = path.read_bytes()
    try:
        book = CalamineWorkbook.from_filelike(
            _with_faults_as_text(content) if content[:4] == _XLSX else io.BytesIO(content)
        )
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        values = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (UserError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged workbook makes the library panic, which is no Exception
        raise UserError(
            f"it cannot be read as a workbook ({error}). If it is old or password-protected, save it as xlsx or CSV."
        ) from None
    return {name: [list(map(_text, row)) for row in rows] for name, rows in values.items()}


def _with_faults_as_text(content: bytes) -> io.BytesIO:
    """Calamine gives an error such as #REF!, or a formula without a value, as an empty cell: an onset of 0 s."""
    mended = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(mended, "w") as target:
        if sum(member.file_size for member in source.infolist()) > MAX_UNPACKED_BYTES:
            raise UserError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB.")
        for name in source.namelist():
            part = source.read(name)
            if all(pattern.search(part) for pattern in _FAR_CELLS):  # calamine would hold all cells up to them
                raise UserError("it has cells beyond both column ZZ and row 999,999. Delete those, or save it as CSV.")
            part = _UNCALCULATED.sub(rb'\1 t="str"><v>=\2</v></c>', part)
            target.writestr(name, part.replace(b' t="e"', b' t="str"'))
    mended.seek(0)
    return mended


def _text(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
