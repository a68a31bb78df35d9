"""Any of braindecode's models, with its shapes taken from the data, and perhaps with pretrained weights."""

import importlib
import inspect
import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import torch
from torch import Tensor, nn

from eegbench.core.errors import Note, UserError, suggestion
from eegbench.core.storage import digest, file_digest
from eegbench.core.text import counted, listing
from eegbench.models import pretrained
from eegbench.models.base import Layout, Model, Pool
from eegbench.models.layers import signal_rate

_FROM_DATA = ("n_chans", "n_outputs", "n_times", "sfreq", "chs_info", "input_window_seconds")
_HEAD = "final_layer"  # braindecode's name for the last layer of every model


def _library() -> Any:
    try:
        return importlib.import_module("braindecode.models")
    except (ImportError, OSError) as error:
        raise UserError(
            f"model=braindecode needs braindecode, which cannot be imported ({str(error)[:200]}).\n"
            "Install it with a torch and a torchaudio of one version, best in an environment of its own. In the "
            'eegbench folder, run: pip install torch==2.9.1 torchaudio==2.9.1 -e ".[braindecode]"'
        ) from None


def _class_called(name: str) -> type[nn.Module]:
    classes = inspect.getmembers(_library(), lambda item: isinstance(item, type) and issubclass(item, nn.Module))
    found = [cls for own, cls in classes if own == name] or [cls for own, cls in classes if own.lower() == name.lower()]
    if not found:
        raise UserError(f"model.name={name} is not a model of braindecode. {suggestion(name, dict(classes))}")
    return found[0]


def _channels(data: Layout) -> list[dict[str, Any]]:
    """Describe the rows as MNE would, in its spelling: some models look their electrodes up by name."""
    import mne

    spelling = {name.upper(): name for name in mne.channels.make_standard_montage("colin27_1005").ch_names}
    described = mne.create_info([spelling.get(row.name, row.name) for row in data.rows], data.rate, "eeg")["chs"]
    for entry, row in zip(described, data.rows, strict=True):
        if row.position:
            entry["loc"][:] = [*row.position, *[0] * 9]
    return list(described)


class Braindecode(Model):
    """`arguments` go to the model's constructor. `fingerprint` is of the library and the weights, and is filled in."""

    def __init__(
        self,
        data: Layout,
        *,
        architecture: str,
        arguments: dict[str, Any],
        weights: str | None,
        freeze: bool,
        fingerprint: str | None = None,
        electrodes: Literal["auto", "any"] | list[str] = "auto",
        weights_rate: Literal["auto", "any"] | float = "auto",
    ) -> None:
        super().__init__(data)
        self._untold = [
            name for name, value in [("electrodes", electrodes), ("weights_rate", weights_rate)] if value == "auto"
        ]
        self._order = None if isinstance(electrodes, str) else pretrained.order_of(electrodes, data.rows)
        if self._order:
            data = replace(data, rows=tuple(data.rows[row] for row in self._order))
        if not isinstance(weights_rate, str) and data.rate and not math.isclose(weights_rate, data.rate, rel_tol=0.01):
            raise UserError(
                f"model.weights were trained at {weights_rate:g} Hz, and this signal has {data.rate:g} Hz.\n"
                f"Set model.rate={weights_rate:g}, if the recordings are that fast. "
                "To use them at another rate, set model.weights_rate=any."
            )
        self.weights = weights
        self.frozen = freeze
        self._fixed = list[nn.Module]()
        shapes = {"n_chans": data.n_rows, "n_outputs": data.n_classes, "n_times": data.depth}
        shapes |= {"sfreq": signal_rate(data, architecture, 1), "chs_info": _channels(data)}  # type: ignore[dict-item]
        cls = _class_called(architecture)
        try:
            self.network = cls(**shapes, **arguments)
            if any(map(nn.parameter.is_lazy, self.network.parameters())):
                self.network.eval()(torch.zeros(2, data.n_rows, data.depth))
                self.network.train()
        except Exception as error:  # each model checks its arguments in its own way
            raise UserError(
                f"braindecode cannot build {architecture} for {counted(data.n_rows, 'channel')} and {data.depth} "
                f"samples at {data.rate:g} Hz: {type(error).__name__}: {error}\n"
                "See model.seconds and model.rate, and give its own settings as +model.arguments.<name>=<value>."
            ) from None

    @classmethod
    def settled(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Copy a pretrained folder's settings into the run's own, so that the run does not need the folder later."""
        accepted = inspect.signature(_class_called(options["architecture"])).parameters
        if shaping := [name for name in options["arguments"] if name in _FROM_DATA]:
            raise UserError(f"model.arguments.{shaping[0]} comes from the data. See model.seconds and model.rate.")
        if options["freeze"] and not options["weights"]:
            raise UserError("model.freeze needs model.weights: there is nothing to keep.")
        marks = [getattr(importlib.import_module("braindecode"), "__version__", "")]
        stored = {}
        if options["weights"]:
            marks.append(file_digest(pretrained.weights_file(Path(options["weights"]))))
            stored = pretrained.settings(Path(options["weights"]))
        own = {name: value for name, value in stored.items() if name in accepted and name not in _FROM_DATA}
        # A class, such as an activation, is stored as its name; naming one must never import it.
        named = {name for name in own if isinstance(accepted[name].default, type)}
        for name in named:
            if not str(own[name]).endswith(f".{accepted[name].default.__name__}"):
                raise UserError(
                    f"model.weights: its config.json sets {name} to {own[name]}, which cannot be passed on."
                )
        plain = {name: value for name, value in own.items() if name not in named}
        told = {
            key: value for key, value in pretrained.trained_on(stored).items() if options.get(key, "auto") == "auto"
        }
        return {"arguments": plain | options["arguments"], "fingerprint": digest(marks), **told}

    def verify(self) -> None:
        if self.weights:
            pretrained.fitting(Path(self.weights), self.network, _HEAD)

    def see_training_data(self, pool: Pool) -> None:
        if not self.weights:
            return
        loaded = pretrained.fitting(Path(self.weights), self.network, _HEAD)
        nn.Module.load_state_dict(self.network, loaded, strict=False)  # their own method would rename them again
        if self._untold:
            warnings.warn(
                "model.weights do not say on which electrodes, in which order, or at which rate they were trained, so "
                f"that is unchecked. Give {listing((f'model.{name}' for name in self._untold), 2, ' and ')}.",
                stacklevel=1,
            )
        if new := [name for name, _ in self.network.named_parameters() if name not in loaded and _HEAD not in name]:
            warnings.warn(
                f"model.weights has nothing that fits {listing(new, 6)}; they start anew.", Note, stacklevel=1
            )
        if self.frozen:
            kept = {name for name in loaded if _HEAD not in name}
            for name, parameter in self.network.named_parameters():
                parameter.requires_grad_(parameter.requires_grad and name not in kept)
            self._fixed = [part for name, part in self.network.named_modules() if f"{name}.running_mean" in kept]
            self.train()

    def train(self, mode: bool = True) -> Self:
        """Frozen batch normalisation keeps its statistics too."""
        super().train(mode)
        for part in self._fixed:
            part.eval()
        return self

    def forward(self, x: Tensor) -> Tensor:
        logits = self.network(x[:, 0, self._order] if self._order else x[:, 0])
        return logits.mean(2) if logits.ndim == 3 else logits  # some models give a prediction for each crop
