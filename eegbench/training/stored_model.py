"""A fold's weights file, and the proof that it gives back the model that was tested."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor

from eegbench.core.fingerprints import fingerprint
from eegbench.core.text import listing
from eegbench.features.layout import Layout
from eegbench.models.base import Model
from eegbench.models.estimator import Estimator
from eegbench.models.spec import ModelSpec
from eegbench.training.candidates import Training

_SAMPLES = 16
_TOLERANCE = 1e-3  # of the largest logit; a GPU need not add in the same order twice


def weights_file(training: Training, temperature: float) -> tuple[bytes, str | None]:
    """Return the file, and why it does not give the model back, if so.

    It has tensors in plain containers only, so that it loads with `weights_only=True`.
    """
    state = {
        name: value.cpu() if torch.is_tensor(value) else value for name, value in training.model.state_dict().items()
    }
    stored = {"state_dict": state, **training.samples.statistics}
    stored |= {"temperature": temperature, "chosen": training.candidate.values}
    content = _saved(stored)
    fault = _fault(training, content)
    return _saved(stored | {"fault": fault}) if fault else content, fault


def _saved(stored: Mapping[str, Any]) -> bytes:
    file = io.BytesIO()
    torch.save(stored, file)
    return file.getvalue()


def restored(spec: ModelSpec, layout: Layout, stored: Mapping[str, Any]) -> Model:
    """Build a model anew, and give it the weights of a file."""
    with torch.random.fork_rng([]):
        model = spec.build(layout).eval()
    model.load_state_dict(stored["state_dict"])
    model.objective = model.objective.loaded(stored)
    return model


def _fault(training: Training, content: bytes) -> str | None:
    tested = training.model
    samples = training.samples.test or training.samples.train
    x = samples.some(_SAMPLES).x.to(tested.device)
    expected = _logits(tested, x)
    again = None
    try:
        stored = torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
        again = restored(training.candidate.model, samples.layout, stored).to(tested.device)
        gap = (_logits(again, x) - expected).abs().max()
    except Exception as error:  # it may be any code
        outcome = "fails when it is loaded again: " + str(error).partition("\n")[0][:300].rstrip(".")
    else:
        if gap <= _TOLERANCE * max(1.0, expected.abs().max().item()):
            return None
        outcome = "gives other answers when it is loaded again"
    return f"the stored model {outcome}.{_what_to_keep(tested, again)}"


@torch.no_grad()
def _logits(model: Model, x: Tensor) -> Tensor:
    """A model that draws random numbers in evaluation meets the same ones."""
    torch.manual_seed(0)
    np.random.seed(0)
    return model(x).float().cpu()


def _what_to_keep(tested: Model, again: Model | None) -> str:
    if again is None or isinstance(tested, Estimator):
        return ""
    of_lightning = {*vars(Model(tested.data)), "_hparams"}
    loaded = dict(again.named_modules())
    lost = []
    for path, module in tested.named_modules():
        for name, value in vars(module).items():
            if name not in of_lightning and fingerprint(value) != fingerprint(getattr(loaded.get(path), name, None)):
                lost.append(f"{path}.{name}".lstrip("."))
    named = f", and these attributes were lost: {listing(lost, 6)}" if lost else ""
    return (
        f" Only parameters and buffers are stored{named}. Keep a tensor with register_buffer. A scikit-learn model "
        "needs no class of yours: name it as the _target_."
    )
