from pathlib import Path

import mne
import numpy as np
import pytest
import torch
from sklearn.svm import SVC, LinearSVC

import eegbench
from eegbench import UserError
from eegbench.features import tangent
from eegbench.models.base import Batch
from tests.literal import riemann as literal
from tests.models.building import build_model, layout
from tests.support import SMALL_DEMO, write_manifest, write_study


class Blobs:
    """Overlapping classes of unequal size; the second of the layout's classes may be absent."""

    def __init__(self, sizes):
        self.labels = np.repeat(np.arange(len(sizes)), sizes)
        rng = np.random.default_rng(0)
        self.x = (rng.normal(0, 1, (len(sizes), 6))[self.labels] + rng.normal(0, 1, (sum(sizes), 6))).astype("f")
        self.by_class = [np.flatnonzero(self.labels == label) for label in range(len(sizes))]
        self.y = torch.eye(len(sizes))[self.labels]
        self.taken = []

    def __len__(self):
        return len(self.x)

    def take(self, indices):
        self.taken += indices.tolist()
        one_hot = torch.eye(len(self.by_class))[self.labels[indices]]
        return Batch(torch.from_numpy(self.x[indices]).view(-1, 1, 2, 3), one_hot)


def fitted(name, pool, **settings):
    model = build_model(name, layout(("C3", "C4"), depth=3, classes=len(pool.by_class)), **settings)
    model.see_training_data(pool)
    return model(torch.from_numpy(pool.x).view(-1, 1, 2, 3)).numpy()


@pytest.mark.parametrize("sizes", [(40, 20), (40, 20, 30, 25), (40, 0, 30), (40, 0, 30, 25)])
def test_the_svm_decides_as_scikit_learn_does(sizes):
    pool = Blobs(sizes)
    gaussian, expected = fitted("svm", pool, c=2.0), SVC(C=2.0).fit(pool.x, pool.labels)
    clear = gaussian.max(1) > 0  # one class wins against every other
    assert clear.mean() > 0.95
    assert gaussian.argmax(1)[clear].tolist() == expected.predict(pool.x)[clear].tolist()
    if np.count_nonzero(sizes) == 2:
        np.testing.assert_allclose(gaussian[:, -1], expected.decision_function(pool.x), atol=1e-4)
    straight = LinearSVC(C=2.0).fit(pool.x, pool.labels).predict(pool.x)
    assert fitted("svm", pool, c=2.0, kernel="linear").argmax(1).tolist() == straight.tolist()


@pytest.mark.parametrize("name", ["svm", "riemann"])
def test_a_lone_training_class_is_always_named(name):
    assert set(fitted(name, Blobs((0, 9))).argmax(1)) == {1}


def test_past_its_limit_it_takes_evenly_spaced_samples_of_each_class_and_every_run_says_so(run):
    with pytest.warns(UserWarning, match="max_samples=6"):
        fitted("svm", pool := Blobs((40, 20)), max_samples=6)
    assert pool.taken == [0, 10, 20, 30, 40, 50]
    for reused in (0, 3):
        results = run(*SMALL_DEMO, "model=svm", "model.max_samples=20", "output_dir=own").results
        assert results["folds_reused"] == reused
        assert results["notes"][0].startswith("In fold 0, 1, 2: there are more training samples than")


@pytest.mark.parametrize("normalize", ["train", "subject"])
def test_riemann_gives_the_probabilities_of_a_plain_pipeline_and_maps_each_subject_once(run, monkeypatch, normalize):
    rows, calls, vectors = write_study(".", labels="xyz", trials=3, seed=41), [], tangent.vectors
    monkeypatch.setattr(tangent, "vectors", lambda *given: calls.append(1) or vectors(*given))
    result = run(*write_manifest("m.csv", rows), "model=riemann", f"normalize={normalize}", "selection=last")
    assert len(calls) == len(rows)

    signals = [1e6 * mne.io.read_raw(path, verbose="error").get_data() for path, *_ in rows]
    subjects = np.split(np.concatenate([literal.covariances(signal, 128) for signal in signals]), 4)
    subjects = list(map(literal.recentred, subjects)) if normalize == "subject" else subjects
    pipeline = literal.pipeline().fit(np.concatenate(subjects[1:]), np.tile(np.repeat(list("xyz"), 6), 3))
    found = result.predictions.query("fold == 0").filter(like="p_")
    np.testing.assert_allclose(found, pipeline.predict_proba(subjects[0]), atol=1e-3)
    assert np.ptp(found.to_numpy()) > 0.3


def test_riemann_stays_finite_after_an_average_reference_and_predicts_for_a_new_person(run):
    study = write_manifest("m.csv", write_study("."))
    result = run(*study, "model=riemann", "preprocess.reference=average", "normalize=subject", "folds=0")
    expected = result.predictions.query("trial == 2").filter(like="p_")
    assert np.isfinite(expected.to_numpy()).all()
    for person in ({"subject": "a"}, {"calibration": sorted(Path().glob("0_*.fif"))}):
        found = eegbench.predict(result, "0_1_raw.fif", **person)
        np.testing.assert_allclose(found.filter(like="p_"), expected, atol=1e-5)
    with pytest.raises(UserError, match="no statistics of z"):
        eegbench.predict(result, "0_1_raw.fif", subject="z")


@pytest.mark.parametrize("words", [("dataset.source=features", ""), ("dataset.source=auto", "ExtractedFeatures")])
def test_riemann_is_refused_on_supplied_features(run, simulated, words):
    with pytest.raises(UserError, match="covariance between channels"):
        run("model=riemann", "dataset=seed", words[0], f"dataset.root={simulated / 'seed' / words[1]}")
