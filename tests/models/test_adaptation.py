"""The group `adaptation`, and MS-MDA."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import torch
from torch import nn

from eegbench import UserError
from eegbench.models.adaptation import coral, gaussian_mmd
from eegbench.models.representation import embedding_of
from eegbench.report.comparison import compare
from tests.literal import msmda
from tests.models.building import build_model, layout, perturbed, random_batch
from tests.support import NAMES, SMALL_DEMO, write_manifest, write_study

ADAPTATIONS = ["dann", "mmd", "coral"]


def plain(data):
    hidden = nn.Linear(math.prod(data.shape), 64), nn.ReLU(), nn.Linear(64, 32), nn.ReLU()
    return nn.Sequential(nn.Flatten(), *hidden, nn.Linear(32, data.n_classes))


def write_shift():
    """Alpha and theta tell the class in training. In the test set, an artefact that waxes and wanes drowns theta."""
    for number, name in enumerate(("source", "target")):
        rng = np.random.default_rng(number)
        subject, trial, _ = np.indices((5, 8, 20)).reshape(3, -1)
        table = pd.DataFrame({"subject": subject + 1, "trial": trial + 1, "label": np.where(trial % 2, "b", "a")})
        artefact = number * rng.normal(6, 6, len(trial))
        for channel in NAMES:
            table[f"{channel}_alpha"] = rng.normal(1.5 * (trial % 2), 1)
            table[f"{channel}_theta"] = rng.normal(1.5 * (trial % 2), 1) + artefact
        table.to_csv(f"{name}.csv", index=False)
    return "dataset=features", "dataset.table=source.csv", "test_dataset=features", "test_dataset.table=target.csv"


def test_coral_is_the_distance_of_the_covariances():
    features = torch.randn(12, 9, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    expected = (features[:6].T.cov() - features[6:].T.cov()).square().sum() / (4 * 9**2)
    torch.testing.assert_close(coral(features), expected)


def test_mmd_adds_five_gaussian_kernels():
    features = torch.randn(6, 4, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    usual = torch.pdist(features).square().mean()

    def kernel(first, second):
        distances = torch.cdist(first, second).square()
        return sum(torch.exp(-distances / (usual * 2.0**power)) for power in range(-2, 3)).mean()

    source, target = features.chunk(2)
    expected = kernel(source, source) + kernel(target, target) - 2 * kernel(source, target)
    torch.testing.assert_close(gaussian_mmd(features), expected)


def test_mmd_gives_no_reward_for_shrinking():
    features = torch.randn(8, 4, dtype=torch.float64, generator=torch.Generator().manual_seed(0)).requires_grad_()
    (gradient,) = torch.autograd.grad(gaussian_mmd(features), features)
    assert (gradient * features).sum().item() == pytest.approx(0, abs=1e-9)


def test_each_adaptation_undoes_a_shift(run):
    words = *write_shift(), "trainer.max_epochs=null"
    scores = {name: run(*words, f"adaptation={name}", model=plain).summary.accuracy for name in ["none", *ADAPTATIONS]}
    assert min(scores[name] for name in ADAPTATIONS) > scores["none"] + 0.1


def test_adaptations_are_rows_of_their_own_and_are_not_tuned_over(run):
    runs = [run(*SMALL_DEMO, "model=dgcnn", f"adaptation={name}", "folds=0") for name in ("mmd", "coral")]
    assert set(compare(runs, tuned="also").models["model"]) == {"dgcnn adaptation=mmd", "dgcnn adaptation=coral"}


@pytest.mark.parametrize("words", [*(["model=dgcnn", f"adaptation={name}"] for name in ADAPTATIONS), ["model=msmda"]])
def test_the_labels_of_the_target_change_no_weight(run, words):
    rows = write_study(".")
    before = run(*write_manifest("m.csv", rows), *words, "folds=0")
    rows[0][2], rows[1][2] = rows[1][2], rows[0][2]
    after = run(*write_manifest("m.csv", rows), *words, "folds=0")
    assert (after.summary.folds_reused, after.marks[0]) == (0, "transductive")
    first, second = (torch.load(each.weights_file(0), weights_only=True)["state_dict"] for each in (before, after))
    torch.testing.assert_close(first, second, rtol=0, atol=0)
    assert not any(name.startswith("added_term") for name in first)


def test_the_representation_is_the_input_of_the_head_or_of_a_named_layer():
    model = build_model("dgcnn", layout())
    assert (embedding_of(model, None), embedding_of(model, "hidden")) == (("head", 64), ("hidden", 11 * 32))
    assert model.training


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["model=linear"], "finds no layer that takes one representation"),
        (["model=dgcnn", "split=loso"], "needs samples of the tested subject"),
        (["model=dgcnn", "+model.embedding=hiden"], "Did you mean hidden"),
    ],
)
def test_an_adaptation_that_could_do_nothing_is_refused(run, words, message):
    with pytest.raises(UserError, match=message):
        run(*SMALL_DEMO, "adaptation=mmd", *words)


def test_msmda_equals_its_literal_form():
    model = perturbed(build_model("msmda", replace(layout(), n_subjects=4)))
    model.see_training_data(SimpleNamespace(n_subjects=3))
    batch = random_batch(model, 12)._replace(subject=torch.arange(12) % 3)
    losses = model.loss(batch)[0], msmda.loss(model, batch, strength=math.tanh(5))
    torch.testing.assert_close(*losses)
    torch.testing.assert_close(*(torch.autograd.grad(loss, list(model.parameters())) for loss in losses))
    torch.testing.assert_close(model.eval()(batch.x), msmda.logits(model, batch.x))
