"""A table of numbers that may be far too long to hold as text. It is read in chunks, with pandas."""

import csv
import io
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegbench.core.errors import UserError
from eegbench.formats import tables, workbooks

if TYPE_CHECKING:
    import pandas as pd

_HELD_BYTES = 64 * 2**20
_HEAD_BYTES = 2**20
_CHUNK_CELLS = 2**21


class LongTable:
    def __init__(self, path: Path, is_header: tables.IsHeader, encoding: str | None) -> None:
        self.path = path
        self._text = None
        self._encoding = encoding
        if workbooks.is_workbook(path):
            rows = list(tables.rows_of(path, is_header, encoding))
            buffer = io.StringIO("\n" * (rows[0][0] - 1) if rows else "")
            buffer.seek(0, 2)
            csv.writer(buffer, delimiter="\t", lineterminator="\n").writerows(cells for _, cells in rows)
            head = self._text = buffer.getvalue()
        elif path.stat().st_size <= _HELD_BYTES:
            head = self._text = tables.decode(path.read_bytes(), encoding)
        else:
            with path.open("rb") as file:
                start = file.read(_HEAD_BYTES)
            self._encoding = encoding or ("utf-8" if start.isascii() else tables.encoding_of(start))
            head = start.decode(self._encoding, "ignore").replace("\r\n", "\n").rpartition("\n")[0]
        first = list(itertools.islice(tables.text_rows(head, is_header), 200))
        self.line, self.header = first[0] if first else (0, list[str]())
        written = head.split("\n", self.line)[self.line - 1] if first else ""
        self._separator = max(tables.SEPARATORS, key=lambda each: is_header(tables.cells_in(written, each)))
        self._marks = tables.decimal_marks([cell for _, cells in first[1:] for cell in cells])

    def chunks(self, texts: Sequence[int], numbers: Sequence[int]) -> "Iterator[pd.DataFrame]":
        """Yield some columns, indexed by line number. Those in `texts` are strings; `numbers` go through `values`."""
        import pandas as pd

        width = len(self.header)
        decimal = "," if self._marks == {","} and self._separator != "," else "."
        options: dict[str, Any] = {"sep": self._separator, "decimal": decimal, "encoding": self._encoding}
        options |= {
            "dtype": dict.fromkeys(texts, str),
            "keep_default_na": False,
            "na_values": [""],
            "low_memory": False,
        }
        options |= {
            "skiprows": self.line,
            "names": range(width + 1),
            "skipinitialspace": True,
            "skip_blank_lines": False,
        }
        source = self.path if self._text is None else io.StringIO(self._text.rstrip("\x1a\n"))
        try:
            with pd.read_csv(source, chunksize=max(1, _CHUNK_CELLS // width), **options) as reader:
                for chunk in reader:
                    if not isinstance(chunk.index, pd.RangeIndex) or chunk[width].notna().any():
                        raise UserError(f"a row has more cells than the {width} headings.")
                    chunk.index += self.line + 1
                    words = chunk[list(texts)].fillna("").map(tables.clean)
                    again = (words == [self.header[index] for index in texts]).all(axis=1) & bool(texts)
                    comment = (
                        chunk[0].astype(str).str.startswith("#") & (chunk.count(axis=1) == 1)
                        if chunk[0].dtype.kind not in "if"
                        else False
                    )
                    blank = (words == "").all(axis=1) & chunk.drop(columns=list(texts)).isna().all(axis=1)
                    yield pd.concat([words, chunk[list(numbers)]], axis=1)[~(again | blank | comment)]
        except (ValueError, OverflowError) as error:
            raise UserError(f"its rows cannot be read as a table: {str(error).strip()}") from None

    def values(self, cells: "pd.Series") -> np.ndarray:
        """Return a column as numbers, with NaN where it has none."""
        if cells.dtype.kind in "iuf":
            return np.asarray(cells.to_numpy(np.float64))
        found = []
        marks = self._marks if len(self._marks) == 1 else {"."}
        for line, cell in cells.fillna("").items():
            try:
                found.append(tables.rating(tables.clean(str(cell)), marks))
            except UserError as error:
                raise UserError(f"row {line}, column {self.header[int(str(cells.name))]}: {error}") from None
        return np.array(found)
