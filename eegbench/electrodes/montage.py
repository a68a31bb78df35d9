"""Channel names, modalities and positions on the scalp."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from eegbench.core.errors import UserError, suggestion
from eegbench.core.text import listing

Modality = Literal["eeg", "eog", "emg", "ecg", "gsr", "resp", "ppg", "temperature", "misc"]
Position = tuple[float, float, float]

SLOW_MODALITIES = ("gsr", "resp", "temperature", "misc")
"""Modalities whose level carries information; the others have their offset removed."""

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_STAND_INS = {"CB1": "POO7", "CB2": "POO8"}
_MODALITY_NAMES = {
    "eog": "EOG|^[HV]EO[LRUD]?$",
    "emg": "EMG",
    "ecg": "ECG|EKG",
    "gsr": r"GSR|\bEDA",
    "resp": r"\bRESP(?!ONSE)",
    "ppg": r"\bPPG|\bPLET|\bBVP",
    "temperature": r"\bTEMP",
}


@dataclass(frozen=True)
class Channel:
    """A channel or a feature row. `site` is its nearest 10-05 name; `position` is in head coordinates (m)."""

    name: str
    modality: str = "eeg"
    site: str | None = None
    position: Position | None = None

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Channel":
        return cls(**{**fields, "position": fields["position"] and tuple(fields["position"])})


@functools.lru_cache(4096)
def plain_name(name: str) -> str:
    """Strip what recorders add to a name: `Fc5.` is FC5, and `EEG T3-REF` is T7."""
    bare = re.sub(r"^(EEG|RAW)[ ._:-]+(?=[A-Z])", "", name.strip().upper())
    bare = bare.rstrip(". ")
    if not re.match(r"[AM][12]-", bare):  # A2-A1 is the difference between the ears, not an electrode
        bare = re.sub(r"\s*-\s*(REF|LE|RE|AR|AVG|CAR|[AM][12]|A1A2|M1M2)$", "", bare)
    return _OLD_NAMES.get(bare, bare)


@functools.cache
def standard_positions(montage: str = "colin27_1005") -> dict[str, Position]:
    """Return the electrodes of one of MNE's montages by their plain names."""
    import mne

    if montage not in (known := mne.channels.get_builtin_montages()):
        raise UserError(f"dataset.montage={montage} is not one of MNE's. {suggestion(montage, known)}")
    layout = mne.channels.make_standard_montage(montage)
    layout.apply_trans(mne.channels.compute_native_head_t(layout))
    places = layout.get_positions()["ch_pos"]
    return {name.upper(): _rounded(place) for name, place in places.items() if name not in _OLD_NAMES}


@functools.lru_cache(4096)
def electrode(name: str) -> Channel | None:
    """Return the 10-05 electrode of this name, if there is one."""
    plain = plain_name(name)
    position = standard_positions().get(_STAND_INS.get(plain, plain))
    return Channel(plain, "eeg", plain, position) if position else None


def identify(
    names: Sequence[str], types: Sequence[str] | None = None, positions: Mapping[str, Sequence[float]] | None = None
) -> tuple[Channel, ...]:
    """Give each of a file's channels its plain name, modality and position.

    `types` are MNE's channel types. `positions`, by plain name, serve for caps that are not named after
    the 10-05 system.
    """
    modalities = [modality_of(name, kind) for name, kind in zip(names, types or ["eeg"] * len(names), strict=True)]
    candidates = [name for name, modality in zip(names, modalities, strict=True) if modality == "eeg"]
    standard = {name: found for name in candidates if (found := electrode(name))}
    numbered = [name for name in candidates if name not in standard and re.fullmatch(r"[A-Z]\d+", plain_name(name))]
    if len(numbered) > len(standard):
        standard = {}  # on a cap numbered A1 to H16, C3 is not the C3 of the 10-20 system
    own = {name: positions[plain_name(name)] for name in candidates if positions and plain_name(name) in positions}

    channels = []
    for name, modality in zip(names, modalities, strict=True):
        written = " ".join(name.upper().split())
        if name in standard:
            channels.append(standard[name])
        elif name in own:
            channels.append(Channel(written, "eeg", _nearest_site(own[name]), _rounded(own[name])))
        else:
            unplaced = modality == "eeg" and bool(standard or own)
            channels.append(Channel(written, "misc" if unplaced else modality))
    plain = [channel.name for channel in channels]
    if twice := [name for name, short in zip(names, plain, strict=True) if plain.count(short) > 1]:
        raise UserError(
            f"the channels {listing(twice)} name the same electrode.\n"
            "Give all channels' names in their order, as dataset.channel_names=[Fp1,Fp2,...]."
        )
    return tuple(channels)


def is_named(channel: str, wanted: Sequence[str]) -> bool:
    """Say whether a user's list names this channel, in any spelling."""
    return plain_name(" ".join(channel.split())) in {plain_name(" ".join(name.split())) for name in wanted}


def row_and_side(site: str) -> tuple[str, Literal["left", "right", "middle"], int]:
    """Take a 10-05 name apart: FC5 is row FC, left, number 5."""
    match = re.fullmatch(r"([A-Z]+?)(Z|\d+)H?", site)
    if not match:
        raise ValueError(f"{site} is not a 10-05 name")
    if match[2] == "Z":
        return match[1], "middle", 0
    return match[1], "left" if int(match[2]) % 2 else "right", int(match[2])


@functools.lru_cache(4096)
def modality_of(name: str, kind: str) -> str:
    """Go by MNE's channel type where it says something, and else by the name."""
    if kind not in ("eeg", "misc", "bio"):
        return kind if kind in _MODALITY_NAMES else "misc"
    words = name.upper().replace("_", " ")
    named = (modality for modality, pattern in _MODALITY_NAMES.items() if re.search(pattern, words))
    return next(named, "eeg" if kind == "eeg" else "misc")


def _nearest_site(position: Sequence[float]) -> str:
    sites = standard_positions()
    directions = np.array(list(sites.values()))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return list(sites)[int(np.argmax(directions @ np.asarray(position)))]


def _rounded(position: Sequence[float]) -> Position:
    x, y, z = (round(float(value), 6) for value in position)
    return x, y, z
