"""What every model promises. A new file in conf/model is tested here without being listed."""

import io

import numpy as np
import pytest
import torch
from pytorch_lightning import LightningModule

from eegbench.config.compose import CONF
from eegbench.models.base import Batch
from eegbench.models.repeatability import probe
from tests.models.building import build_model, configured, layout, outcome, perturbed, random_batch

NAMES = sorted(path.stem for path in (CONF / "model").glob("*.yaml"))
pytestmark = pytest.mark.filterwarnings("ignore:tsception leaves out")
each_model = pytest.mark.parametrize("name", NAMES)


class Pool:
    """Training samples with unequal classes."""

    def __init__(self, model):
        self.layout, self.batch = model.data, random_batch(model, 6, torch.float32)
        self.n_subjects = 1
        self.y = torch.eye(3)[[0, 1, 1, 2, 2, 2]]

    def __len__(self):
        return 6

    def take(self, indices):
        return Batch(self.batch.x[indices], self.batch.y[indices])

    def connectivity(self):
        return np.eye(self.layout.n_rows)


def fresh(name, **shape):
    """Build a model at its configured size, for the kind of input that its config asks for."""
    wanted = configured(name).input
    if wanted.seconds:
        rate = wanted.rate or 128
        shape = {**shape, "depth": round(wanted.seconds * rate), "rate": rate}
    return build_model(name, layout(windows=wanted.windows, **shape))


def used(name):
    """Return a float32 model whose parameters and statistics have left their starting values."""
    model = perturbed(fresh(name)).float()
    model.see_training_data(Pool(model))
    with torch.no_grad():
        model.loss(random_batch(model, dtype=torch.float32))
    return model


def test_the_configs_are_found():
    assert {"mvgt", "cugcn", "cagten", "vbhgnn", "dgcnn", "linear", "majority"} <= set(NAMES)


@each_model
@pytest.mark.parametrize("shape", [{}, {"channels": ("CZ",), "depth": 1, "classes": 2}], ids=["usual", "smallest"])
def test_a_model_is_a_lightning_module_that_gives_one_logit_for_each_class(name, shape):
    model = fresh(name, **shape).eval()
    assert isinstance(model, LightningModule)
    for samples in (1, 4):
        logits = model(random_batch(model, samples, torch.float32).x)
        assert logits.shape == (samples, model.data.n_classes)
        assert logits.isfinite().all()


@each_model
def test_the_loss_is_a_scalar_and_leaves_the_batch_unchanged(name):
    model = used(name)
    batch = random_batch(model, dtype=torch.float32)
    loss, logits = model.loss(batch)
    assert (loss.shape, logits.shape) == ((), (4, 3))
    assert torch.equal(batch.x, random_batch(model, dtype=torch.float32).x)


@each_model
@pytest.mark.filterwarnings("error:.*predict will not repeat")
def test_no_model_is_called_random_or_said_to_mix_its_batch(name):
    model = used(name).eval()
    probe(model, random_batch(model, 4, torch.float32).x, name, why_random="", why_mixed="")


@each_model
@torch.no_grad()
def test_a_prediction_does_not_depend_on_the_rest_of_its_batch(name):
    model = used(name).double().eval()
    x = random_batch(model).x
    torch.testing.assert_close(torch.cat([model(sample) for sample in x.split(1)]), model(x))


@each_model
@torch.no_grad()
def test_saved_weights_alone_restore_the_predictions(name):
    model, restored, file = used(name).eval(), fresh(name).eval(), io.BytesIO()
    x = random_batch(model, dtype=torch.float32).x
    assert not torch.equal(restored(x), model(x))
    torch.save(model.state_dict(), file)
    file.seek(0)
    restored.load_state_dict(torch.load(file, weights_only=True))
    assert torch.equal(restored(x), model(x))


@each_model
def test_a_model_trains_and_predicts_under_bfloat16_autocast(name):
    model = fresh(name)
    batch = random_batch(model, dtype=torch.float32)
    autocast = torch.autocast("cpu", torch.bfloat16)
    if list(model.parameters()):
        found = outcome(model, batch, autocast(lambda m, x: m(x)), autocast(lambda m, b: m.loss(b)[0]))
        assert [key for key, values in found.items() if not values.isfinite().all()] == []
    exact = model.eval()(batch.x)
    with autocast:
        rounded = model(batch.x)
    torch.testing.assert_close(rounded.float(), exact, atol=0.05, rtol=0.05)
