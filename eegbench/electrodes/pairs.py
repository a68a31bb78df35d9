"""Electrode pairs of the asymmetry features, in the row order of SEED's own files."""

from collections.abc import Sequence
from dataclasses import replace

from eegbench.core.text import words
from eegbench.electrodes.eyes import eye_traces
from eegbench.electrodes.montage import Channel, row_and_side

_LEFT = words("F1 FP1 F7 F3 FT7 FC3 T7 P7 C3 TP7 CP3 P3 O1 AF3 F5 FC5 FC1 C5 C1 CP5 CP1 P5 P1 PO7 PO5 PO3 CB1")
_FRONT = words("FP1 FPZ FP2 AF3 AF4 F7 F5 F3 F1 FZ F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCZ FC2 FC4 FC6 FT8")
_BACK_ROWS = {"FP": "O", "AF": "PO", "F": "P", "FT": "TP", "FC": "CP"}
_SEED_BACK = {"AF3": "CB1", "AF4": "CB2"}


def pairs(kind: str, channels: Sequence[Channel]) -> list[tuple[int, int]]:
    """Return the indices of (front, back) channels for `dcau`, else of (left, right) channels."""
    index = {channel.site: i for i, channel in enumerate(channels) if channel.site}
    usual = _FRONT if kind == "dcau" else _LEFT
    found = []
    for site in [site for site in usual if site in index] + [site for site in index if site not in usual]:
        row, side, number = row_and_side(site)
        if kind != "dcau":
            partner = site.replace(str(number), str(number + 1)) if side == "left" else ""
        elif _SEED_BACK.get(site) in index:
            partner = _SEED_BACK[site]
        else:
            partner = site.replace(row, _BACK_ROWS[row], 1) if row in _BACK_ROWS else ""
        if partner in index:
            found.append((index[site], index[partner]))
    return found


def feature_rows(kind: str, channels: Sequence[Channel]) -> tuple[Channel, ...]:
    """Describe the rows of a feature. A pair takes the position of its left or front electrode."""
    if kind in ("de", "psd", "covariance"):
        return tuple(channels)
    if kind == "eyes":
        return tuple(Channel(name, "eog") for name in eye_traces(channels))
    signs = {"dasm": "-", "rasm": "/", "asm": "-/", "dcau": "-"}[kind]
    return tuple(
        replace(channels[a], name=f"{channels[a].name}{sign}{channels[b].name}")
        for sign in signs
        for a, b in pairs(kind, channels)
    )
