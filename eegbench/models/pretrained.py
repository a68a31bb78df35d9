"""Pretrained weights in a local file or folder. Only tensors are loaded, so nothing in them can run."""

import json
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from eegbench.errors import UserError
from eegbench.text import listing

_IN_A_FOLDER = ("model.safetensors", "pytorch_model.bin")
_LEAST_SHARE = 0.5  # of a model's values, besides its head, that weights must supply to be its own


def weights_file(path: Path) -> Path:
    path = path.expanduser()
    for file in [path / name for name in _IN_A_FOLDER] if path.is_dir() else [path]:
        if file.is_file():
            return file
    raise UserError(
        f"model.weights: {path} is neither a file nor a folder with {' or '.join(_IN_A_FOLDER)}. "
        "Nothing is downloaded: fetch the weights first."
    )


def settings(path: Path) -> dict[str, Any]:
    """Return the config.json of a folder, if there is one."""
    if not (file := path.expanduser() / "config.json").is_file():
        return {}
    try:
        return dict(json.loads(file.read_text(encoding="utf-8")))
    except (ValueError, TypeError) as error:
        raise UserError(f"model.weights: {file} is not a JSON object ({error}).") from None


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
    stored, own = _tensors(weights_file(path)), network.state_dict()
    for prefix in ("module.", "network.", "model."):  # of wrappers, such as a run of this adapter
        if stored and all(name.startswith(prefix) for name in stored) and not stored.keys() & own.keys():
            stored = {name.removeprefix(prefix): value for name, value in stored.items()}
    fits = {name: value for name, value in stored.items() if name in own and own[name].shape == value.shape}
    body = {name: value.numel() for name, value in own.items() if head not in name}
    if sum(size for name, size in body.items() if name in fits) < _LEAST_SHARE * sum(body.values()):
        raise UserError(
            f"model.weights: {path} does not fit this model: it lacks, or has other shapes for, "
            f"{listing((name for name in body if name not in fits), 4)}.\n"
            "Check model.name, model.arguments, model.seconds, model.rate and the channels."
        )
    return fits
