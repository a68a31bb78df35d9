"""Fitting one of MNE's montages to the names in a file."""

import re
from collections.abc import Sequence

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import listing
from eegbench.electrodes.montage import Position, electrode, plain_name, standard_positions

_BIOSEMI = ("biosemi16", "biosemi32", "biosemi64")  # whose 10-10 names are in the order of the sockets A1 to B32
_BANK = 32


def fitted_cap(names: Sequence[str], montage: str, findings: Findings) -> tuple[dict[str, str], dict[str, Position]]:
    """Return new names for the channels that are named after their sockets, and positions by plain name."""
    positions = standard_positions(montage)
    plain = {plain_name(name): name for name in names}
    numbered = [name for name in plain if re.fullmatch(r"[A-Z]\d+", name)]
    by_socket = [name for name in numbered if not electrode(name)]
    if montage in _BIOSEMI and by_socket:
        sockets = [f"{'AB'[index // _BANK]}{index % _BANK + 1}" for index in range(len(positions))]
        if set(numbered) <= set(sockets):
            sites = dict(zip(sockets, positions, strict=True))
            return {plain[name]: sites[name] for name in numbered}, positions

    standard = [name for name in plain if electrode(name)] if not by_socket else []
    matched = [name for name in plain if name in positions]
    if standard and len(matched) < len(standard) / 2:
        findings.notes.append(f"dataset.montage={montage} is not used: the channels have 10-05 names.")
        return {}, {}
    hint = f" Try dataset.montage=biosemi{len(numbered)}." if _is_biosemi(numbered) else ""
    if not matched or (montage in _BIOSEMI and by_socket):
        raise UserError(
            f"dataset.montage={montage} does not match its channels: the montage has {listing(positions, 4)}, and the "
            f"file has {listing(plain, 4)}.{hint}\nChoose its own cap, or name the channels with dataset.channel_names."
        )
    if by_socket and len(matched) <= len(positions) / 2:
        findings.warnings.append(
            f"it has only {len(matched)} of the {len(positions)} electrodes of dataset.montage={montage}. Caps of "
            f"different sizes use the same names for different places, so check the montage.{hint}"
        )
    return {}, positions


def _is_biosemi(numbered: list[str]) -> bool:
    return len(numbered) in (16, 32, 64, 128, 160, 256) and "A1" in numbered
