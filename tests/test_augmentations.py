import numpy as np
import pytest
import torch

from eegbench import UserError
from eegbench.augmentations import GraphMixup, LabelRecombination, RandomCrop
from eegbench.models.base import Batch, Layout
from eegbench.tasks.objectives import objective_of
from tests.support import SMALL_DEMO, settings_of


class NumberedPool:
    """Sample i has the class i % 3, and holds 1000 i plus the place on its last axis."""

    def __init__(self, size, depth, rate=None):
        self.layout = Layout((), ("a", "b", "c"), 2, depth, rate)
        self.alike = {label: np.arange(label, size, 3) for label in range(3)}
        self.objective = objective_of(self.layout)

    def take(self, indices):
        x = 1000.0 * torch.tensor(indices)[:, None, None, None] + torch.arange(self.layout.depth).expand(2, 4, -1)
        return Batch(x, torch.eye(3)[indices % 3])

    def following(self, indices):
        return np.where(indices < 3, indices + 3, indices)


def test_a_crop_runs_on_into_the_next_piece_of_its_trial_and_never_past_the_last():
    pool = NumberedPool(6, 20, 5.0)
    batch = pool.take(np.arange(90) % 3)
    cropped = RandomCrop()(batch, pool, np.random.default_rng(0))
    for label, row in zip(batch.y.argmax(1), cropped.x[:, 0, 0], strict=True):
        trial = torch.cat([pool.take(np.array([piece])).x[0, 0, 0] for piece in (label, label + 3)])
        assert any(torch.equal(row, piece) for piece in trial.unfold(0, 20, 1))
    assert len(set((cropped.x[:, 0, 0, 0] % 1000).tolist())) > 10


def test_mixup_mixes_features_and_labels_with_the_same_beta_distributed_weight():
    identity = torch.eye(2000)
    mixed = GraphMixup(2.0)(Batch(identity[:, None, None], identity), None, np.random.default_rng(0))
    torch.testing.assert_close(mixed.x[:, 0, 0], mixed.y)
    torch.testing.assert_close(mixed.y.sum(1), torch.ones(2000))
    assert mixed.y.diag().mean() == pytest.approx(0.5, abs=0.02)
    assert mixed.y.diag().var() == pytest.approx(1 / 20, abs=0.005)


@pytest.mark.parametrize(("size", "depth", "rate", "parts"), [(30, 5, None, 5), (6, 2, None, 2), (30, 20, 5.0, 5)])
def test_recombination_doubles_the_batch_with_balanced_samples_from_donors_of_one_class(size, depth, rate, parts):
    pool = NumberedPool(size, depth, rate)
    batch = pool.take(np.zeros(72, int))
    doubled = LabelRecombination(5)(batch, pool, np.random.default_rng(0))
    assert torch.equal(doubled.x[:72], batch.x)
    new, labels = doubled.x[72:], doubled.y[72:]
    assert labels.sum(0).tolist() == [24, 24, 24]
    assert torch.equal(new % 1000, batch.x)  # every part is in its own place
    donors = (new // 1000).reshape(72, 8, parts, -1)
    assert torch.equal(donors, donors[:, :1, :, :1].expand_as(donors))
    assert (donors[:, 0, :, 0] % 3 == labels.argmax(1, keepdim=True)).all()
    assert (donors[:, 0, :, 0].std(1) > 0).all()


def test_recombination_of_one_band_is_refused(run):
    with pytest.raises(UserError, match="nothing to recombine"):
        run(*SMALL_DEMO, "model=cagten", "features.bands=[alpha]")


@pytest.mark.parametrize("name", ["graph_mixup", "label_recombination"])
def test_an_augmentation_changes_training_but_not_what_is_tested(run, name):
    plain, augmented = (run(*SMALL_DEMO, "folds=0", f"augmentation={each}").predictions for each in ("none", name))
    assert plain.loc[:, :"label"].equals(augmented.loc[:, :"label"])
    assert not plain["p_neutral"].equals(augmented["p_neutral"])


@pytest.mark.parametrize(
    ("words", "edges"),
    [
        ("model=eegnet", (4, 40)),
        ("model=tsception", (4, 45)),
        ("model=eegnet preprocess.bandpass=[1,30]", (1, 30)),
        ("model=eegnet preprocess.bandpass=null", None),
        ("model=linear", None),
    ],
)
def test_signal_models_get_their_papers_filter_unless_the_user_sets_one(words, edges):
    assert settings_of(*words.split()).general.preprocess.bandpass == edges
