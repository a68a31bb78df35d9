"""The adapter, on a stand-in. test_real_braindecode.py needs the library itself."""

import json
import os
import sys
from pathlib import Path

import braindecode.models
import numpy as np
import pytest
import torch

import eegbench
from eegbench.electrodes.montage import standard_positions
from tests.datasets.files import refusal
from tests.models.building import build_model, layout
from tests.support import NAMES, write_manifest, write_study

pytestmark = pytest.mark.skipif(braindecode.__version__ != "stand-in", reason="the real braindecode is installed")


@pytest.fixture
def study():
    return [*write_manifest("m.csv", write_study(".")), "model=braindecode", "folds=0"]


def pretrained(path, channels=6, **settings):
    torch.manual_seed(1)
    weights = braindecode.models.EEGNet(channels, 7, 512, 128, [], **settings).state_dict()
    Path(path).parent.mkdir(exist_ok=True)
    torch.save(weights, path)
    return weights


def trained(result):
    stored = torch.load(result.weights_file(0), weights_only=True)["state_dict"]
    return {name.removeprefix("network."): value for name, value in stored.items()}


def test_shapes_and_electrodes_come_from_the_data():
    given = build_model("braindecode", layout(("FP1", "CZ"), depth=300, rate=100)).network.given
    assert (given["n_times"], given["sfreq"], [each["ch_name"] for each in given["chs_info"]]) == (
        300,
        100,
        ["Fp1", "Cz"],
    )
    np.testing.assert_allclose(given["chs_info"][1]["loc"][:3], standard_positions()["CZ"])


@pytest.mark.parametrize("freeze", [True, False])
def test_pretrained_weights_train_unless_they_are_frozen(run, study, freeze):
    start = pretrained("w.pt")
    found = trained(run(*study, "model.weights=w.pt", f"model.freeze={freeze}"))
    assert {torch.equal(found[name], start[name]) for name in start if "body" in name} == {freeze}
    torch.testing.assert_close(found["body.0.weight"], start["body.0.weight"], atol=0.01, rtol=0)
    assert found["final_layer.weight"].shape == (2, 8)


def test_a_run_takes_a_folders_settings_and_predicts_without_the_folder(run, study):
    pretrained("w/pytorch_model.bin", width=5)
    Path("w/config.json").write_text(json.dumps({"width": 5, "n_outputs": 7, "activation": "torch.nn.ELU"}))
    result = run(*study, "model.weights=w")
    Path("w").rename("gone")
    expected = result.predictions.query("trial == 1")["p_calm"]
    np.testing.assert_allclose(eegbench.predict(result, "0_0_raw.fif", fold=0)["p_calm"], expected, atol=1e-5)


def test_other_weights_under_the_same_name_are_not_taken_for_a_finished_run(run, study):
    weights = pretrained("w.pt")
    run(*study, "model.weights=w.pt")
    torch.save({name: 2 * value for name, value in weights.items()}, "w.pt")
    assert run(*study, "model.weights=w.pt").results["folds_reused"] == 0


def folder_trained_on(names, rate=128):
    weights = pretrained("w/pytorch_model.bin")
    Path("w/config.json").write_text(json.dumps({"sfreq": rate, "chs_info": [{"ch_name": name} for name in names]}))
    return weights


def test_each_pretrained_filter_reads_the_electrode_that_it_was_trained_on(run, study):
    weights, words = folder_trained_on(NAMES), ("model.weights=w", "model.freeze=true")
    ours = run(*study, *words)
    order = [2, 0, 1, 5, 3, 4]
    folder_trained_on([NAMES[row] for row in order])
    torch.save(weights | {"body.0.weight": weights["body.0.weight"][:, order]}, "w/pytorch_model.bin")
    theirs = run(*study, *words)
    np.testing.assert_allclose(theirs.predictions["p_calm"], ours.predictions["p_calm"], atol=1e-4)
    found = eegbench.predict(theirs, "0_0_raw.fif", fold=0)["p_calm"]
    np.testing.assert_allclose(found, theirs.predictions.query("trial == 1")["p_calm"], atol=1e-5)
    assert "unchecked" not in "".join(theirs.results["warnings"])


@pytest.mark.parametrize(
    ("names", "rate", "reason", "way_out"),
    [
        (("Oz", *NAMES[1:]), 128, "the data lacks OZ; they know nothing of FP1", "model.electrodes=any"),
        (NAMES, 200, "trained at 200 Hz, and this signal has 128 Hz", "model.weights_rate=any"),
    ],
)
def test_weights_of_other_electrodes_or_another_rate_are_refused(run, study, names, rate, reason, way_out):
    folder_trained_on(names, rate)
    assert reason in refusal(run, *study, "model.weights=w")
    assert run(*study, "model.weights=w", way_out).results["folds_done"] == 1


def test_older_names_are_translated_and_weights_that_tell_nothing_get_a_warning(run, study):
    weights = pretrained("w.pt")
    weights["spatial.weight"] = weights.pop("body.0.weight")
    torch.save(weights, "w.pt")
    result = run(*study, "model.weights=w.pt", "model.freeze=true")
    assert torch.equal(trained(result)["body.0.weight"], weights["spatial.weight"])
    assert "Give model.electrodes and model.weights_rate" in "".join(result.results["warnings"])


class Payload:
    def __reduce__(self):
        return os.mkdir, ("ran",)


@pytest.mark.parametrize(
    ("word", "reason"),
    [
        ("model.name=EEGNett", "Did you mean EEGNet?"),
        ("+model.arguments.n_chans=3", "comes from the data"),
        ("+model.arguments.depth=3", "unexpected keyword argument 'depth'"),
        ("model.freeze=true", "needs model.weights"),
        ("model.weights=owner/model", "does not download weights"),
        ("model.weights=other.pt", "does not fit this model"),
        ("model.weights=code.pt", "tensors alone"),
    ],
)
def test_mistakes_are_refused_before_training(run, study, word, reason):
    pretrained("other.pt", channels=22)
    torch.save({"body.0.weight": Payload()}, "code.pt")
    assert reason in refusal(run, *study, word)
    assert not Path("ran").exists()


def test_without_the_library_the_error_gives_the_install_command(run, study, monkeypatch):
    monkeypatch.setitem(sys.modules, "braindecode.models", None)
    assert 'pip install torch==2.9.1 torchaudio==2.9.1 -e ".[braindecode]"' in refusal(run, *study)
