"""What is given from Python is taken as it was meant, and is left as it was."""

import mne
import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from torch import nn

import eegbench
from eegbench import UserError
from tests.support import NAMES, noise, write_manifest

TABLE = pd.DataFrame([(subject, "ab"[n % 2]) for subject in range(3) for n in range(4)], columns=["subject", "label"])
SIGNALS = np.stack([noise(n, alpha=5 * (n % 2), seconds=4) for n in range(12)])


def data(signals=SIGNALS, table=TABLE):
    return eegbench.from_arrays(signals, table, rate=128, channels=NAMES)


def test_series_are_taken_in_their_order_whatever_their_indices():
    shuffled = TABLE.sample(frac=1, random_state=1)
    given = data(table={"subject": pd.Series(shuffled["subject"].to_numpy()), "label": shuffled["label"]})
    assert given.table.to_numpy().tolist() == shuffled.to_numpy().tolist()


@pytest.mark.parametrize("kind", ["buffer", "unsaved buffer", "tensor", "array"])
def test_no_fold_changes_an_array_from_which_the_model_starts(run, kind):
    start = np.ones(30, "f4")

    class Net(nn.Linear):
        def __init__(self):
            super().__init__(30, 2)
            if "buffer" in kind:
                self.register_buffer("scale", torch.from_numpy(start), persistent=kind == "buffer")
            else:
                self.scale = start if kind == "array" else torch.from_numpy(start)

        def forward(self, x):
            if self.training:
                self.scale += 1
            return super().forward(x.flatten(1))

    run("folds=0", dataset=data(), model=lambda layout: Net())
    assert start.tolist() == [1] * 30


def test_a_head_of_zeros_does_not_hide_that_test_samples_inform_each_other(run):
    def network(layout):
        layers = nn.Sequential(nn.Flatten(), nn.BatchNorm1d(30, track_running_stats=False), nn.Linear(30, 2))
        nn.init.zeros_(layers[2].weight)
        return layers

    with pytest.raises(UserError, match="depends on the others in its batch"):
        run("folds=0", dataset=data(), model=network)


def test_a_step_that_was_fitted_elsewhere_marks_the_run(run):
    frozen = FrozenEstimator(StandardScaler().fit(np.random.default_rng(0).normal(size=(9, 30))))
    model = make_pipeline(frozen, LogisticRegression())
    assert run("folds=0", "+model.fitted_elsewhere=true", dataset=data(), model=model).access.pretrained


def test_an_array_is_in_the_runs_unit_unless_its_size_rules_that_out(run):
    in_microvolts = eegbench.predict(run("model=svm", "folds=0", dataset=data()), SIGNALS[0])
    for unit, microvolts in ((0.5, 0.5), ("V", 1e6)):
        result = run("model=svm", "folds=0", f"dataset.unit={unit}", dataset=data(SIGNALS / microvolts))
        pd.testing.assert_frame_equal(eegbench.predict(result, SIGNALS[0] / microvolts), in_microvolts, atol=1e-5)
    pd.testing.assert_frame_equal(eegbench.predict(result, SIGNALS[0]), in_microvolts, atol=1e-5)


def test_a_pending_projector_is_applied_to_a_raw_and_to_a_file(run):
    with mne.use_log_level("error"):
        info = mne.create_info(list(NAMES), 128, "eeg")
        raws = [mne.io.RawArray(signal * 1e-6, info).set_eeg_reference(projection=True) for signal in SIGNALS]
        for number, raw in enumerate(raws):
            raw.save(f"{number}_raw.fif", fmt="double")
        applied = raws[0].copy().apply_proj()
    study = *write_manifest("m.csv", [(f"{n}_raw.fif", *row) for n, row in enumerate(TABLE.to_numpy())]), "model=svm"
    result = run(*study)
    referenced = run(*study, "dataset.projectors=false", "preprocess.reference=average")
    np.testing.assert_allclose(result.predictions["p_a"], referenced.predictions["p_a"], atol=1e-4)
    pd.testing.assert_frame_equal(eegbench.predict(result, raws[0]), eegbench.predict(result, applied), atol=1e-5)
    unapplied = run(*study, "dataset.projectors=false")
    assert not np.allclose(*(eegbench.predict(unapplied, raw)["p_a"] for raw in (raws[0], applied)), atol=1e-3)


def test_a_model_gets_its_channels_in_the_given_order_and_so_does_predict(run):
    result = run("model=svm", "folds=0", "dataset.channels=[P4,Fp1]", dataset=data())
    model = eegbench.load_model(result)
    assert model.channels == [row.name for row in result.inputs.layout.rows] == ["P4", "FP1"]
    tested = result.predictions.query("trial == 1")["p_a"]
    for signal in (SIGNALS[0], SIGNALS[0][[5, 0]]):
        np.testing.assert_allclose(model.predict(signal)["p_a"], tested, atol=1e-5)
