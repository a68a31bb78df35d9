"""Models built from the real configs, inputs for them, and comparisons between them."""

import copy
import functools

import torch

from eegbench.config.compose import compose, settings_of
from eegbench.datasets.seed import CHANNELS
from eegbench.electrodes.montage import identify
from eegbench.features.layout import Layout
from eegbench.models.base import Batch
from eegbench.models.spec import ModelSpec
from eegbench.runner.settings import network_options

SEED = tuple(CHANNELS)
FEW = ("FP1", "AF4", "F3", "FZ", "FC2", "T7", "C3", "C4", "CP1", "PO4", "O2")  # each region scheme cuts them otherwise


def layout(channels=FEW, windows=1, depth=5, classes=3, rate=None):
    return Layout(identify(channels), tuple(f"class {i}" for i in range(classes)), windows, depth, rate)


@functools.cache
def configured(name):
    return settings_of(compose([f"model={name}"]))


def build_model(name, layout, **settings):
    """Build `model=name` with some settings changed, always from the same seed."""
    config = configured(name)
    node = config.config["model"]
    spec = ModelSpec.load(node["_target_"], {**network_options(node), **settings}, config.optimisation)
    torch.manual_seed(0)
    return spec.build(layout)


def perturbed(model):
    """Move to float64 and away from the start, where zeros and ones would hide mistakes."""
    generator = torch.Generator().manual_seed(1)
    with torch.no_grad():
        for parameter in model.double().parameters():
            parameter += 0.1 * torch.randn(parameter.shape, generator=generator, dtype=torch.float64)
    return model


def random_batch(model, samples=4, dtype=torch.float64):
    """Return noise with soft labels, and target samples if the model takes them."""
    data, generator = model.data, torch.Generator().manual_seed(2)

    def draw():
        x = torch.randn(samples, data.windows, data.n_rows, data.depth, generator=generator, dtype=dtype)
        return Batch(x, torch.randn(samples, data.n_classes, generator=generator, dtype=dtype).softmax(1))

    return draw()._replace(target=draw() if model.adapts or model.aligns else None)


def own_logits(model, x):
    return model(x)


def own_loss(model, batch):
    return model.loss(batch)[0]


def outcome(model, batch, logits=own_logits, loss=own_loss):
    """Return all that a seeded step on a copy of the model gives: logits, loss, gradients and running statistics."""
    model = copy.deepcopy(model)
    torch.manual_seed(3)
    found = {"logits": logits(model, batch.x), "loss": loss(model, batch)}
    found["loss"].backward()
    for name, parameter in model.named_parameters():
        found[f"gradient of {name}"] = torch.zeros_like(parameter) if parameter.grad is None else parameter.grad
    return {**found, **dict(model.named_buffers())}


def assert_equals_literal(model, literal, samples=4, tolerance=1e-9):
    batch = random_batch(model, samples)
    expected = outcome(model, batch, literal.logits, literal.loss)
    torch.testing.assert_close(outcome(model, batch), expected, rtol=tolerance, atol=tolerance)


def changes_the_result(name, layout, base, change):
    """Say whether a setting changes the training loss, with equal parameters wherever both models have them."""
    first = perturbed(build_model(name, layout, **base))
    second = perturbed(build_model(name, layout, **{**base, **change}))
    shared, losses = dict(first.named_parameters()), []
    with torch.no_grad():
        for key, parameter in second.named_parameters():
            if key in shared and shared[key].shape == parameter.shape:
                parameter.copy_(shared[key])
        for model in (first, second):
            torch.manual_seed(3)
            losses.append(own_loss(model, random_batch(model)))
    return not torch.isclose(*losses, rtol=1e-7, atol=0)


def without_gradient(model):
    """Name the parameters whose gradient is missing, or no more than rounding error."""
    found = outcome(model, random_batch(model))
    return [name for name, _ in model.named_parameters() if not found[f"gradient of {name}"].abs().max() > 1e-10]


def described(settings):
    """Name a test case after its settings."""
    return ",".join(f"{key}={value}" for key, value in settings.items()) or "default"
