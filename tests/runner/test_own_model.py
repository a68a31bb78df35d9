"""Models from outside the package, and what makes a fold train again."""

import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import eegbench
from eegbench import UserError
from eegbench.datasets.demo import Demo
from tests.support import (
    QUICK,
    SMALL_DEMO,
    noise,
    settings_of,
    write_example_model,
    write_fif,
    write_manifest,
    write_study,
)

MODEL = """
import torch
from own_width import WIDTH
from eegbench.models.base import Model

class Own(Model):
    def __init__(self, data, diverge: bool, outputs: int):
        super().__init__(data)
        self.first = torch.nn.Linear(data.n_rows * data.depth, WIDTH)
        self.second = torch.nn.Linear(WIDTH, outputs)
        self.diverge, self.scale = diverge, 1.0

    def see_training_data(self, pool):
        if self.diverge and pool.trials[0].subject == "2":
            self.scale = float("nan")

    def forward(self, x):
        return self.scale * self.second(self.first(x.flatten(1)))
"""


def forget():
    """Do what starting a new process does."""
    for name in ("own_model", "own_width"):
        sys.modules.pop(name, None)


@pytest.fixture
def own(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("lab/model").mkdir(parents=True)
    Path("lab/own_model.py").write_text(MODEL)
    Path("lab/own_width.py").write_text("WIDTH = 4\n")
    Path("lab/model/own.yaml").write_text("_target_: own_model.Own\ndiverge: false\noutputs: 3\n")
    yield [*SMALL_DEMO, "model=own"]
    forget()


def test_the_example_in_the_docs_is_short_and_runs(cli, outputs, monkeypatch):
    assert 0 < sum(text.count("\n") for name, text in write_example_model().items() if "tiny" in name) < 40
    command = "--config-dir my_models model=tiny"
    assert cli(*command.split(), *SMALL_DEMO, "jobs=1", f"output_dir={outputs}", "hydra.run.dir=mine").status == 0
    assert eegbench.load_run("mine").results["accuracy"] > 0.5


def test_a_changed_line_of_the_model_or_of_its_helper_retrains(run, own):
    def reused():
        forget()
        return run(*own, config_dir="lab").results["folds_reused"]

    assert (reused(), reused()) == (0, 3)
    Path("lab/own_model.py").write_text(MODEL.replace("1.0", "2.0"))
    assert reused() == 0
    Path("lab/own_width.py").write_text("WIDTH = 5\n")
    assert (reused(), reused()) == (0, 3)


def test_a_model_edited_after_its_import_is_refused_and_predict_warns_of_an_edit(run, own, capsys):
    words = [*write_manifest("m.csv", write_study(".")), "model=own", "model.outputs=2", "folds=0"]
    trained = run(*words, config_dir="lab")
    Path("lab/own_model.py").write_text(MODEL.replace("1.0", "-1.0"))
    with pytest.raises(UserError, match="changed since it was imported"):
        run(*words, config_dir="lab")
    forget()
    eegbench.predict(trained, "0_0_raw.fif", config_dir="lab")
    assert "has changed since this run was trained" in capsys.readouterr().err


def test_every_setting_of_an_own_data_set_is_in_the_cache_key():
    @dataclass(kw_only=True)
    class Rated(Demo):
        target: str

    assert Rated(**vars(settings_of().dataset), target="arousal").reading_settings()["target"] == "arousal"


def test_a_changed_setting_or_file_retrains_and_moved_data_does_not(run):
    rows = write_study("first", seed=5)
    study = write_manifest("first/m.csv", rows)
    assert run(*study).results["folds_reused"] == 0
    for setting in (
        "model.c=2",
        "seed=1",
        "normalize=none",
        "trainer.max_epochs=3",
        "features.window=2",
        "resume=false",
    ):
        assert run(*study, setting, "folds=0").results["folds_reused"] == 0, setting
    Path("first").rename("second")
    moved = write_manifest("second/m.csv", rows)
    assert run(*moved).results["folds_reused"] == 4
    write_fif("second/3_1_raw.fif", noise(77))
    assert run(*moved).results["folds_reused"] == 0


def test_a_diverging_fold_fails_by_name_and_the_others_finish(cli, outputs, own):
    reply = cli(*QUICK, *own, "--config-dir", "lab", "model.diverge=true", f"output_dir={outputs}", "hydra.run.dir=r")
    assert reply.status == 1
    assert "fold 1 (subject 2, session 1) failed: the loss became NaN" in reply.err
    result = eegbench.load_run("r")
    assert (result.folds["fold"].tolist(), result.results["status"]) == ([0, 2], "failed")


def test_a_model_with_the_wrong_output_is_refused_before_training(run, own):
    with pytest.raises(UserError, match=r"returns shape \(2, 7\)"):
        run(*own, "model.outputs=7", config_dir="lab")
