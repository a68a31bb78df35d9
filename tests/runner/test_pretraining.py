"""`init_from` and `freeze`."""

import shutil
from pathlib import Path

import pytest
import torch

from eegbench import UserError
from eegbench.report import methods
from eegbench.report.comparison import compare
from tests.support import NAMES, noise, write_fif, write_manifest, write_study

NETWORK = "model=dgcnn"


def weights(result, fold=0):
    return torch.load(result.weights_file(fold), weights_only=True)["state_dict"]


@pytest.fixture
def study():
    return (*write_manifest("first.csv", write_study(".", trials=6)), NETWORK)


@pytest.fixture
def other_study():
    """Other people with three other classes, and a cap that has the electrodes in another order, and one more."""
    names = (*NAMES[::-1], "Cz")
    rows = [
        [write_fif(f"other{n}_raw.fif", noise(90 + n, 4 * (n % 3), channels=7), names=names), "xyz"[n // 3], n % 3]
        for n in range(9)
    ]
    return (*write_manifest("second.csv", rows), NETWORK, "folds=0")


def test_a_frozen_network_keeps_all_but_its_new_head(run, study, other_study):
    origin = run(*study, "split=all")
    frozen = run(*other_study, f"init_from={origin.folder}", "freeze=true")
    before, after = weights(origin), weights(frozen)
    assert [name for name in before if not torch.equal(before[name], after[name])] == ["head.weight", "head.bias"]
    assert frozen.inputs.layout.rows == origin.inputs.layout.rows
    assert (len(after["head.bias"]), frozen.access.pretrained) == (3, True)
    assert "weights that were trained on first" in " ".join(methods.paragraphs(compare([frozen])))
    tuned = weights(run(*other_study, f"init_from={origin.folder}"))
    assert 0 < (tuned["hidden.weight"] - before["hidden.weight"]).abs().max() < 0.02


def test_other_weights_in_the_same_folder_train_anew(run, study, other_study):
    results = []
    for seed in (0, 1):
        shutil.rmtree("origin", ignore_errors=True)
        shutil.copytree(run(*study, "split=all", f"seed={seed}").folder, "origin")
        results.append(run(*other_study, "init_from=origin"))
    assert results[1].summary.folds_reused == 0
    assert not results[0].predictions.equals(results[1].predictions)


def test_each_fold_starts_from_the_stored_fold_that_never_saw_its_subject(run, study):
    origin = run(*study)
    tuned = run(*study, "split=subject_dependent", f"init_from={origin.folder}", "freeze=true")
    for fold in range(4):
        assert torch.equal(weights(tuned, fold)["edges"], weights(origin, fold)["edges"])


@pytest.mark.parametrize(
    ("pretraining", "words", "message"),
    [
        (["split=all"], [], "have seen subject a, session 1, trial 1, which is tested"),
        (["split=all"], ["split=subject_dependent"], "which is tested"),
        (["adaptation=mmd", "folds=0"], ["folds=0"], "which is tested"),
        (["folds=0"], ["model=cugcn"], "has the weights of model=dgcnn"),
        (["folds=0"], ["folds=0", "model.hidden=8"], "do not fit this model"),
        (["folds=0"], ["folds=0", "features.bands=[alpha]"], "the number of windows, rows and values"),
    ],
)
def test_weights_that_leak_or_do_not_fit_are_refused(run, study, pretraining, words, message):
    origin = run(*study, *pretraining)
    with pytest.raises(UserError, match=message):
        run(*study, f"init_from={origin.folder}", *words)


def test_a_renamed_person_is_known_by_their_files(run, study):
    origin = run(*study, "split=all")
    Path("renamed.csv").write_text(Path("first.csv").read_text().replace(",a,", ",new,"))
    with pytest.raises(UserError, match="have seen subject new"):
        run(*study, "dataset.manifest=renamed.csv", "folds=3", f"init_from={origin.folder}")


def test_other_trials_of_a_pretrained_person_may_be_tested_within_subjects_only(run, study):
    origin = run(*study, "split=all")
    rows = [[f"later/{row[0]}", *row[1:], 2] for row in write_study("later", trials=6, seed=1)]
    later = *write_manifest("later.csv", rows, ("path", "subject", "label", "session")), NETWORK, "folds=0"
    start = f"init_from={origin.folder}"
    assert run(*later, start, "split=subject_dependent").access.pretrained
    with pytest.raises(UserError, match="have seen subject a, who is tested here as a new person"):
        run(*later, start)
    assert run(*later, start, "dataset.distinct_subjects=true").access.pretrained


def test_an_earlier_pretraining_counts_too(run, study, other_study):
    first = run(*study, "split=all")
    second = run(*other_study, "split=all", f"init_from={first.folder}")
    with pytest.raises(UserError, match="have seen subject a"):
        run(*study, f"init_from={second.folder}")
