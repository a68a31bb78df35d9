"""Pretrained weights in a local file or folder. Only tensors are loaded, so nothing in them can run."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from eegbench.core.errors import UserError
from eegbench.core.text import listing
from eegbench.electrodes.montage import Channel, electrode

_IN_A_FOLDER = ("model.safetensors", "pytorch_model.bin")
_LEAST_SHARE = 0.5  # of a model's values, besides its head, that weights must supply to be its own


def weights_file(path: Path) -> Path:
    path = path.expanduser()
    for file in [path / name for name in _IN_A_FOLDER] if path.is_dir() else [path]:
        if file.is_file():
            return file
    raise UserError(
        f"model.weights: {path} is neither a file nor a folder with {' or '.join(_IN_A_FOLDER)}. "
        "eegbench does not download weights: fetch them first."
    )


def settings(path: Path) -> dict[str, Any]:
    """Return the config.json of a folder, if there is one."""
    if not (file := path.expanduser() / "config.json").is_file():
        return {}
    try:
        return dict(json.loads(file.read_text(encoding="utf-8")))
    except (ValueError, TypeError) as error:
        raise UserError(f"model.weights: {file} is not a JSON object ({error}).") from None


def trained_on(stored: dict[str, Any]) -> dict[str, Any]:
    """Return what a config.json tells of the weights' electrodes and rate, as the model's settings."""
    try:
        names = [str(channel["ch_name"]) for channel in stored.get("chs_info") or ()]
        told = {"electrodes": names if all(names) else [], "weights_rate": float(stored.get("sfreq") or 0)}
    except (TypeError, KeyError, ValueError):
        raise UserError(
            "model.weights: chs_info or sfreq in its config.json is not as braindecode writes it."
        ) from None
    return {name: value for name, value in told.items() if value}


def order_of(electrodes: Sequence[str], rows: Sequence[Channel]) -> list[int]:
    """Return the row that each of the weights' electrodes reads, refusing any other set of channels."""
    theirs = [(electrode(name) or Channel(name, "eeg")).name.upper() for name in electrodes]
    ours = [row.name.upper() for row in rows]
    lacking = [name for name in theirs if name not in ours]
    others = [name for name in ours if name not in theirs]
    if lacking or others:
        reasons = [f"the data lacks {listing(lacking, 12)}"] if lacking else []
        if others:
            reasons.append(f"they know nothing of {listing(others, 12)} (see dataset.drop_channels)")
        raise UserError(
            f"model.weights were trained on other electrodes: {'; '.join(reasons)}.\n"
            "If this network finds its electrodes by name or position, set model.electrodes=any."
        )
    return list(map(ours.index, theirs))


def _tensors(file: Path) -> dict[str, Tensor]:
    try:
        if file.suffix == ".safetensors":
            from safetensors.torch import load_file

            return dict(load_file(file))
        stored = torch.load(file, map_location="cpu", weights_only=True)
        stored = next((stored[key] for key in ("state_dict", "model") if isinstance(stored.get(key), dict)), stored)
        return {name: value for name, value in stored.items() if isinstance(value, Tensor)}
    except Exception as error:  # a damaged file fails in the parser with almost any type of error
        reason = str(error).partition("\n")[0][:200]
        raise UserError(f"model.weights: {file} cannot be read as tensors alone ({reason}).") from None


def fitting(path: Path, network: nn.Module, head: str) -> dict[str, Tensor]:
    """Return the stored tensors that fit a network by name and shape, refusing those of another network."""
    stored = _tensors(weights_file(path))
    own = network.state_dict()
    for prefix in ("module.", "network.", "model."):  # of wrappers, such as a run of this adapter
        if stored and all(name.startswith(prefix) for name in stored) and not stored.keys() & own.keys():
            stored = {name.removeprefix(prefix): value for name, value in stored.items()}
    renamed = getattr(network, "mapping", None)  # braindecode's models know the names of their older versions
    if isinstance(renamed, dict):
        stored = {renamed.get(name, name): value for name, value in stored.items()}
    fits = {name: value for name, value in stored.items() if name in own and own[name].shape == value.shape}
    body = {name: value.numel() for name, value in own.items() if head not in name}
    if sum(size for name, size in body.items() if name in fits) < _LEAST_SHARE * sum(body.values()):
        raise UserError(
            f"model.weights: {path} does not fit this model: it lacks, or has other shapes for, "
            f"{listing((name for name in body if name not in fits), 4)}.\n"
            "Check model.name, model.arguments, model.seconds, model.rate and the channels."
        )
    return fits
