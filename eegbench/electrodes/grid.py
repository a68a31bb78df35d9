"""The scalp as a picture of 9 by 9 cells: rows from front to back, and columns from left to right."""

import re
from collections.abc import Sequence

from eegbench.core.errors import UserError

SIZE = 9
_ROWS = {"FP": 0, "AF": 1, "F": 2, "FC": 3, "FT": 3, "C": 4, "T": 4, "CP": 5, "TP": 5, "P": 6, "PO": 7, "O": 8, "CB": 8}
_MIDDLE = SIZE // 2


def cells_of(sites: Sequence[str]) -> list[int]:
    """Return each 10-10 name's cell, counted row by row."""
    cells: dict[int, str] = {}
    for site in sites:
        cell = _cell(site)
        if cell is None or cell in cells:
            reason = f"{site} has no cell" if cell is None else f"{cells[cell]} and {site} share a cell"
            raise UserError(f"model.axes: in the grid of 9 by 9, {reason}. Leave it out with dataset.drop_channels.")
        cells[cell] = site
    return list(cells)


def _cell(site: str) -> int | None:
    name = re.fullmatch(r"([A-Z]+?)(Z|\d+)", site.upper())
    if name is None or name[1] not in _ROWS:
        return None
    number = 0 if name[2] == "Z" else int(name[2])
    steps = (number + 1) // 2  # from the midline
    if name[1] in ("AF", "PO") and steps > 1:  # these short rows usually have no 1 and 2
        steps -= 1
    if name[1] == "CB":
        steps += 1
    side = -1 if number % 2 else 1
    return SIZE * _ROWS[name[1]] + _MIDDLE + side * min(steps, _MIDDLE)
