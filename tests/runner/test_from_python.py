"""Objects for models, and arrays or epochs for data."""

import sys
from types import ModuleType

import mne
import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.svm import SVC
from torch import nn

import eegbench
from eegbench import UserError
from eegbench.core.fingerprints import fingerprint
from tests.support import NAMES, noise, write_manifest, write_study

TABLE = pd.DataFrame({"subject": np.repeat(list("abcd"), 2), "label": ["calm", "tense"] * 4})
SIGNALS = np.stack([noise([0, person, trial], alpha=4.0 * trial) for person, trial in np.ndindex(4, 2)])
CELLS = """
import functools, numpy as np, torch
from torch import nn
WIDTH = 4
SETTINGS = {"rates": [0.1, 0.2], "names": {"a", "b"}}
GAINS = np.ones(2000)
PRIOR = torch.zeros(2000)
UNUSED = 0

def activation():
    return nn.ReLU()

class Net(nn.Module):
    scale = 1.0
    def __init__(self, layout, bias=True):
        super().__init__()
        self.layers = nn.Sequential(nn.Flatten(), nn.Linear(30, WIDTH, bias), activation(), nn.Linear(WIDTH, 2))
    def forward(self, x):
        return self.layers(x) * self.scale * float(GAINS[1000]) + float(PRIOR[1000]) + SETTINGS["rates"][0]

def make(layout):
    return Net(layout)
"""


def arrays(signals=SIGNALS, table=TABLE, channels=NAMES):
    return eegbench.from_arrays(signals, table, rate=128, channels=channels)


def epochs(rows=slice(None), metadata=TABLE, tmin=0, apart=2000):
    codes = np.arange(8) % 2
    events = np.column_stack([np.arange(8) * apart + 1000, np.zeros(8, int), codes])
    info = mne.create_info(list(NAMES), 128, "eeg")
    names = {"calm": 0, "tense": 1}
    return mne.EpochsArray(SIGNALS * 1e-6, info, events, tmin, names, metadata=metadata, verbose="error")[rows]


@pytest.fixture
def notebook(monkeypatch):
    """Cells that have no file."""
    main = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)
    exec(CELLS, vars(main))
    return main


@pytest.mark.parametrize(
    "data",
    [
        arrays,
        lambda: arrays(list(SIGNALS[:, ::-1]), TABLE.assign(onset=3, latency=2).to_dict("list"), NAMES[::-1]),
        lambda: eegbench.from_epochs(epochs()),
        lambda: eegbench.from_epochs([epochs([4, 0, 5, 1]), epochs([6, 2, 3, 7])]),
        lambda: eegbench.from_epochs({name: epochs([2 * n, 2 * n + 1], None) for n, name in enumerate("abcd")}),
    ],
    ids=["arrays", "other order and times", "epochs", "mixed list", "by subject"],
)
def test_data_in_memory_gives_the_predictions_of_files(run, data):
    expected = run(*write_manifest("m.csv", write_study(".")), "model=svm").predictions
    pd.testing.assert_frame_equal(run("model=svm", dataset=data()).predictions, expected, atol=1e-5)


def test_each_epoch_keeps_its_row_whatever_its_trial_number(run):
    result = run("model=svm", dataset=eegbench.from_epochs(epochs(metadata=TABLE.assign(trial=[10, 9] * 4))))
    assert result.trials.query("subject == 'a'")[["trial", "label"]].to_numpy().tolist() == [[9, "tense"], [10, "calm"]]
    loaded = eegbench.load_model(run("model=svm", dataset=arrays()), fold=0)
    np.testing.assert_allclose(result.predictions["p_calm"][:10], loaded.predict(SIGNALS[1])["p_calm"], atol=1e-3)


def test_it_takes_the_settings_of_files(run):
    table = TABLE.drop(columns="label").assign(valence=[2, 8] * 4, stimulus=list("xy") * 4)
    result = run(
        "dataset.target=valence", "dataset.threshold=5", "dataset.unit=V", dataset=arrays(SIGNALS / 1e6, table)
    )
    assert result.trials[["label", "stimulus"]][:2].to_numpy().tolist() == [["low", "x"], ["high", "y"]]


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (lambda: arrays(np.concatenate([SIGNALS[:6], 2 * SIGNALS[:2]])), "altered copy"),
        (lambda: arrays(SIGNALS * 1e-6), "impossible"),
        (lambda: arrays(SIGNALS * np.array([1, 1, 1, 1, 1, np.nan])[:, None]), "NaN"),
        (lambda: arrays(SIGNALS.mT), r"signals\[0\] has shape \(1280, 6\)"),
        (lambda: arrays(table=TABLE[:7]), "8 trials, and the table has 7 rows"),
        (lambda: arrays(table=TABLE.assign(label=[None, *TABLE["label"][1:]])), None),
        (lambda: eegbench.from_epochs(epochs(metadata=None)), "give a dict of Epochs by subject"),
        (lambda: eegbench.from_epochs({"z": epochs()}), "metadata that names a, b"),
        (lambda: SIGNALS, "from_arrays"),
    ],
)
def test_it_meets_the_checks_of_files(run, data, said):
    if said is None:
        assert run(dataset=data()).inputs.trials_left_out["unlabelled"] == 1
        return
    with pytest.raises(UserError, match=said):
        run(dataset=data())


def test_epochs_that_adjoin_are_noticed(run):
    table = pd.DataFrame({"subject": "a", "label": ["calm"] * 4 + ["tense"] * 4})
    for apart in (1280, 2000):
        result = run("split=subject_dependent", dataset=eegbench.from_epochs(epochs(metadata=table, apart=apart)))
        assert any("adjoins" in text for text in result.summary.warnings) == (apart == 1280)


def test_a_changed_array_trains_again(run):
    changed = SIGNALS.copy()
    changed[-1, -1, -1] += 50
    reused = [run("seed=11", dataset=arrays(each)).summary.folds_reused for each in (SIGNALS, SIGNALS.copy(), changed)]
    assert reused == [0, 4, 0]


@pytest.mark.parametrize(
    "cell",
    [
        "WIDTH = 5",
        "SETTINGS['rates'][0] = 0.3",
        "GAINS[1000] = 2",
        "PRIOR[1000] = 1e-9",
        "Net.scale = 2.0",
        "def activation(): return nn.Tanh()",
        "Net.forward = lambda self, x: self.layers(x)",
        "Net.__init__.__defaults__ = (False,)",
        "def make(layout): return Net(layout, False)",
    ],
)
def test_any_change_in_a_notebook_changes_the_fingerprint_and_running_it_again_does_not(notebook, cell):
    before = fingerprint(notebook.make)
    exec(CELLS + "UNUSED = 1", vars(notebook))
    assert fingerprint(notebook.make) == before
    exec(cell, vars(notebook))
    assert fingerprint(notebook.make).digest != before.digest


def test_an_object_gets_its_stored_folds_until_it_changes(run, notebook):
    def reused(model):
        return run("folds=0", dataset=arrays(), model=model).summary.folds_reused

    assert [reused(notebook.make), reused(notebook.make)] == [0, 1]
    notebook.WIDTH = 5
    assert reused(notebook.make) == 0
    estimator = SVC(class_weight={0: 1, 1: 2})
    assert [reused(estimator), reused(estimator)] == [0, 1]
    estimator.class_weight[1] = 3
    assert reused(estimator) == 0


@pytest.mark.parametrize("pool", ["forked", "spawned"])
def test_two_jobs_train_a_notebooks_model_as_one_does(run, notebook, monkeypatch, pool):
    if pool == "spawned":
        monkeypatch.setattr("eegbench.core.processes.can_fork", lambda: False)
    one, two = (run("resume=false", dataset=arrays(), model=notebook.make, jobs=jobs) for jobs in (1, 2))
    assert "with 2 jobs" in (two.folder / "run.log").read_text()
    pd.testing.assert_frame_equal(one.predictions, two.predictions)


def test_a_layer_that_was_made_once_is_not_shared_between_folds(run):
    layer = nn.Linear(30, 2)
    before = layer.weight.clone()
    model = lambda layout: nn.Sequential(nn.Flatten(), layer)  # noqa: E731
    every, last = (run("resume=false", dataset=arrays(), model=model, folds=folds) for folds in ("all", 3))
    assert torch.equal(layer.weight, before)
    np.testing.assert_array_equal(every.predictions.query("fold == 3")["p_calm"], last.predictions["p_calm"])


def test_a_run_folder_holds_no_code_and_takes_the_function_again(run, monkeypatch):
    model = lambda layout: nn.Sequential(nn.Flatten(), nn.Linear(6 * 256, 2))  # noqa: E731
    result = run("folds=0", dataset=arrays(), model=(model, {"axes": ["channel", "time"], "seconds": 2}))
    monkeypatch.setattr("eegbench.models.targets._GIVEN", {})
    with pytest.raises(UserError, match=r"load_model\(run, model="):
        eegbench.load_model(result)
    found = eegbench.load_model(result, model=model).predict(SIGNALS[0])
    np.testing.assert_allclose(found["p_calm"], result.predictions["p_calm"][:5], atol=1e-5)


def test_objects_that_cannot_serve_are_refused(run):
    for model, said in (nn.Linear(30, 2), "lambda layout: Linear"), (5, "This is 5"), (lambda layout: 5, "returns int"):
        with pytest.raises(UserError, match=said):
            run(dataset=arrays(), model=model)
    with pytest.raises(UserError, match="my_svm"):
        eegbench.benchmark(models={"svm": SVC()})


def test_whole_numbers_that_pandas_has_made_fractions_stay_whole(run):
    table = {"subject": np.repeat([1.0, 2, 3, 4], 2), "label": [0.0, 1] * 4}
    result = run(
        "folds=0", "dataset.subjects=[1,2,3]", dataset=eegbench.from_arrays(SIGNALS, table, rate=128, channels=NAMES)
    )
    assert list(result.classes) == ["0", "1"]
