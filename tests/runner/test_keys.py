"""A stored fold is reused for the experiment that made it, and for no other."""

import functools
import importlib
import sys
from dataclasses import fields, replace
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegbench.core.terminal import Terminal
from eegbench.runner.plan import make_plan
from eegbench.splits import Fold
from eegbench.splits.base import Mixing
from eegbench.training.fold import run_fold
from tests.support import SMALL_DEMO, settings_of

BASE = (*SMALL_DEMO, "model=linear", "split=loso", "trainer.max_epochs=2", "folds=0")
CHANGES = {
    "trainer.limit_train_batches": ["1", "1.0", "2", "0.5"],
    "trainer.accumulate_grad_batches": ["2"],
    "trainer.gradient_clip_val": ["0.01"],
    "trainer.precision": ["bf16-mixed"],
    "model.lr": ["0.1"],
    "model.c": ["1", "0.001", "auto"],
    "model.balance_classes": ["true"],
    "features.smoothing": ["lds"],
    "normalize": ["subject", "align"],
    "selection": ["refit"],
    "steps": ["3"],
    "candidates": ["[{lr:0.1}]"],
    "augmentation": ["graph_mixup"],
    "split": ["unsupervised_da"],
    "split.calibration_trials": ["1"],
    "audit.shuffle_labels": ["true"],
    "audit.mix_windows": ["true"],
    "dataset.seed": ["1"],
    "seed": ["1"],
}
WORDS = st.sampled_from([f"{key}={value}" for key, values in CHANGES.items() for value in values])


@functools.cache
def planned(outputs, *words):
    latest = {word.partition("=")[0]: word for word in (*BASE, *words, f"output_dir={outputs}")}
    return make_plan(settings_of(*latest.values()), Terminal(quiet=True))


@pytest.mark.parametrize("key", CHANGES)
@settings(max_examples=2)
@given(shared=st.lists(WORDS, max_size=2))
def test_whatever_changes_a_folds_result_changes_its_key(outputs, key, shared):
    plans = [planned(outputs, *shared, *own) for own in ([], *([f"{key}={value}"] for value in CHANGES[key]))]
    for pair in combinations(plans, 2):
        if pair[0].fold_keys() == pair[1].fold_keys():
            one, other = (run_fold(plan.folds[0], plan.training)[0].answers.tolist() for plan in pair)
            assert one == other


@pytest.mark.parametrize("name", [field.name for field in fields(Fold)])
def test_all_that_a_fold_holds_is_in_its_key(outputs, name):
    plan = planned(outputs)
    fold = plan.folds[0]
    other = {"number": 5, "mixing": Mixing(0.2, 0.2), "unlabelled": True}.get(name, fold.train[:1])
    assert plan.fold_key(replace(fold, **{name: other}), {}) != plan.fold_key(fold, {})


def test_editing_ones_own_split_trains_again(run, monkeypatch):
    source = "from eegbench.splits import LeaveOneSubjectOut\nclass Mine(LeaveOneSubjectOut): pass\n"
    Path("own_split.py").write_text(source)
    monkeypatch.syspath_prepend(".")
    words = *BASE, "split._target_=own_split.Mine"
    assert [run(*words).results["folds_reused"] for _ in range(2)] == [0, 1]
    Path("own_split.py").write_text(source + "EDITED = True\n")
    importlib.reload(sys.modules["own_split"])
    assert run(*words).results["folds_reused"] == 0


def test_a_requeued_job_goes_on_from_its_own_folds_even_without_resume(run, monkeypatch):
    def reused(job, restarts):
        monkeypatch.setenv("SLURM_JOB_ID", job)
        monkeypatch.setenv("SLURM_RESTART_COUNT", restarts)
        return run(*BASE, "resume=false", "seed=77").results["folds_reused"]

    assert [reused("7", "0"), reused("7", "1"), reused("8", "1"), reused("8", "0")] == [0, 1, 0, 0]
