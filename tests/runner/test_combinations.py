"""Everything runs with everything, or is refused with the reason."""

import itertools

import pytest

from eegbench import UserError
from eegbench.core.terminal import Terminal
from eegbench.runner.plan import make_plan
from tests.support import GATED, ROOT, settings_of, write_features, write_manifest, write_open_sets, write_study

GROUPS = ("model", "dataset", "split", "augmentation")
CHOICES = [sorted(path.stem for path in (ROOT / "conf" / group).glob("*.yaml")) for group in GROUPS]
BRIEF = (
    "trainer.max_epochs=1",
    "trainer.limit_train_batches=1",
    "model.batch_size=4",
    "folds=0",
    "jobs=1",
    "pictures=false",
)
SEVERAL_SESSIONS = {"demo", "seed", "seed_iv", "seed_v"}
WITHIN_A_SESSION = {"subject_dependent", "trial_kfold", "supervised_da"}
ONE_TRIAL_OF_A_CLASS = {"eegmat", "eegmmidb", "gameemo"}
ON_SIGNALS = {"vbhgnn", "riemann", "eegnet", "tsception", "braindecode"}


def refusal(model, dataset, split, augmentation):
    if split == "cross_dataset":
        return "needs a data set to test on"
    if model in ON_SIGNALS and dataset == "seed_v":  # a small simulated copy has no signals
        return "this model reads signals"
    if model in ON_SIGNALS and dataset == "features":
        return "this model reads signals"
    if model == "vbhgnn" and split != "supervised_da":
        return "Use split=supervised_da"
    if augmentation == "random_crop" and model not in ON_SIGNALS - {"riemann"}:
        return "cuts signals|" + (refusal(model, dataset, split, "none") or "cuts signals")
    if split in WITHIN_A_SESSION and dataset in ONE_TRIAL_OF_A_CLASS:
        return "Pieces of one trial"
    if split == "cross_group" and dataset != "recordings":
        return "needs the group of every trial"
    if split == "new_stimuli" and dataset not in (*GATED, "recordings"):
        return "needs two stimuli of each class" if dataset == "gameemo" else "needs the stimulus of every trial"
    return "two sessions" if split == "cross_session" and dataset not in SEVERAL_SESSIONS else None


def all_pairs():
    """Choose combinations greedily until each pair of choices is in one that runs or, failing that, in a refusal."""
    chosen, covered = [], set()
    for refused in (False, True):
        pairs = {
            combination: set(itertools.combinations(combination, 2))
            for combination in itertools.product(*CHOICES)
            if bool(refusal(*combination)) == refused
        }
        while pairs[best := max(pairs, key=lambda each: len(pairs[each] - covered))] - covered:
            chosen.append(best)
            covered |= pairs[best]
    return chosen


@pytest.fixture(scope="module")
def own_settings(simulated):
    write_open_sets(simulated)
    write_features(simulated / "f.csv")
    rows = [[*row, index % 8, row[1]] for index, row in enumerate(write_study(simulated, "abc", trials=8))]
    return {
        "demo": ["dataset.n_subjects=3", "dataset.seconds=8"],
        "recordings": write_manifest(simulated / "m.csv", rows, ("path", "subject", "label", "stimulus", "group")),
        "features": [f"dataset.table={simulated / 'f.csv'}"],
        "eegmmidb": ["dataset.block_seconds=12"],
        "gameemo": ["dataset.block_seconds=5"],
        "eegmat": ["dataset.block_seconds=12"],
    }


def to_train(combinations):
    """The plan tries the model on the data. Only training shows how a model meets a split and an augmentation."""
    chosen, covered = set(), set()
    for combination in combinations:
        model, dataset, split, augmentation = combination
        has_a_target = split in ("supervised_da", "unsupervised_da")
        new = {dataset, split, (model, augmentation), (model, split if has_a_target else "")} - covered
        if new and not refusal(*combination):
            chosen.add(combination)
            covered |= new
    return chosen


COMBINATIONS = all_pairs()
TRAINED = to_train(COMBINATIONS)


@pytest.mark.parametrize("combination", COMBINATIONS, ids="-".join)
def test_each_pair_of_choices_is_planned_or_is_refused_with_the_reason(
    run, outputs, simulated, own_settings, monkeypatch, combination
):
    monkeypatch.setenv("EEGBENCH_DATA", str(simulated))
    model, dataset, split, _ = combination
    words = [
        *own_settings.get(dataset, []),
        *(f"{group}={name}" for group, name in zip(GROUPS, combination, strict=True)),
    ]
    if model in ("mvgt", "cagten", "riemann") and dataset in ("seed_iv", "seed_v"):
        words.append("model.windows=2")  # their trials are 8 s here
    words += ["split.n_folds=3"] * (split == "subject_kfold")
    if reason := refusal(*combination):
        with pytest.raises(UserError, match=reason):
            run(*words, *BRIEF)
    elif combination in TRAINED:
        result = run(*words, *BRIEF, *["model.batch_size=64"] * (model == "msmda"))
        assert result.results["folds_done"] == 1
        assert result.results["simulated"] == (dataset in ("demo", *GATED))
    else:
        plan = make_plan(settings_of(*words, *BRIEF, f"output_dir={outputs}"), Terminal(quiet=True))
        assert (len(plan.folds), plan.marks.simulated) == (1, dataset in ("demo", *GATED))
        assert (len(plan.training.samples(plan.folds[0]).test) > 0) == (split != "all")
