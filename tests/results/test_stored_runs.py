"""Run folders written by released versions must keep opening. The files under tests/stored/ are never regenerated."""

import numpy as np
import pytest

import eegbench
from tests.support import ROOT, write_study

VERSIONS = sorted((ROOT / "tests/stored").iterdir())


@pytest.mark.parametrize("version", VERSIONS, ids=lambda folder: folder.name)
def test_compare_opens_them(cli, version):
    assert cli("compare", version).status == 0
    models = eegbench.compare(version).models
    stored = {folder.name: eegbench.load_run(folder).results["accuracy"] for folder in version.iterdir()}
    assert dict(zip(models["model"], models["own_accuracy"], strict=True)) == pytest.approx(stored)


@pytest.mark.parametrize(
    "folder", [run for version in VERSIONS for run in sorted(version.iterdir())], ids=lambda run: run.name
)
def test_predict_still_gives_their_predictions(folder):
    write_study(".", "ab", trials=6)
    expected = eegbench.load_run(folder).predictions.query("fold == 1 and trial == 2")
    found = eegbench.predict(folder, "1_1_raw.fif", fold=1)
    assert len(found) == len(expected) > 0
    np.testing.assert_allclose(found.filter(like="p_"), expected.filter(like="p_"), atol=1e-4)


@pytest.mark.parametrize("name", ["linear_subject", "riemann_subject"])
def test_predict_still_uses_the_statistics_that_they_stored_of_a_subject(name):
    write_study(".", "ab", trials=6)
    run = eegbench.load_run(ROOT / "tests/released/runs_0.2.0" / name)
    expected = run.predictions.query("fold == 1 and trial == 2")
    found = eegbench.predict(run, "1_1_raw.fif", fold=1, subject="b")
    np.testing.assert_allclose(found.filter(like="p_"), expected.filter(like="p_"), atol=1e-4)
