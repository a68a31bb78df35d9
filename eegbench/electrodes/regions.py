"""MVGT's brain region schemes, derived from electrode names so that they fit any montage."""

from typing import Literal

from eegbench.electrodes.montage import row_and_side

Scheme = Literal["lobe", "general", "frontal", "hemisphere"]

# Rows of the 10-05 system that lie between two 10-10 rows, and those that lie below the last.
_ROWS = {
    "AFP": "FP", "AFF": "AF", "FFC": "F", "FFT": "F", "FCC": "FC", "CCP": "C", "CPP": "CP", "PPO": "P",
    "POO": "O", "OI": "O", "I": "O", "CB": "O",
    "FT": "T", "FTT": "T", "TTP": "T", "TP": "T", "TPP": "T", "A": "T", "M": "T",
}  # fmt: skip
_LOBES = {"FP": "F", "AF": "F", "FC": "C", "CP": "P", "PO": "O"}
_JOINED = {"AF": "FP", "PO": "O"}


def region(site: str, scheme: Scheme) -> str:
    row, side, _ = row_and_side(site)
    row = _ROWS.get(row, row)
    if row == "T":
        return f"T {side}"
    if scheme == "lobe":
        return _LOBES.get(row, row)
    if scheme == "hemisphere" or (scheme == "frontal" and row in ("FP", "AF", "F", "FC")):
        return "midline" if side == "middle" else f"{_JOINED.get(row, row)} {side}"
    return row


def region_tags(sites: list[str], scheme: Scheme) -> list[int]:
    """Number the regions in order of appearance, and return each site's."""
    names = [region(site, scheme) for site in sites]
    return [list(dict.fromkeys(names)).index(name) for name in names]
