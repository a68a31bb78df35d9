from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.core.errors import UserError
from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold, check_fold
from tests.support import ROOT, settings_of

SEED = "pznnzpnzppznzpn"  # positive, neutral (z) and negative
OF_ONE_DATA_SET = {path.stem for path in (ROOT / "conf/split").glob("*.yaml")} - {"cross_dataset"}
SPLITS = {name: settings_of(f"split={name}").split for name in OF_ONE_DATA_SET}


def table(subjects=3, sessions=1, labels=SEED):
    return [
        TrialRecord(str(subject), session, number, label, windows=10)
        for subject in range(1, subjects + 1)
        for session in range(1, sessions + 1)
        for number, label in enumerate(labels, 1)
    ]


def numbers(trials):
    return [trial.number for trial in trials]


def test_seed_trains_on_nine_trials_and_validates_on_the_last_three_of_them():
    split = settings_of("dataset=seed").split
    fold = split.folds(table(), validate=True)[0]
    assert [numbers(each) for each in fold.roles.values()] == [[1, 2, 3, 4, 5, 6], [7, 8, 9], list(range(10, 16))]
    assert numbers(split.folds(table(), validate=False)[0].train) == list(range(1, 10))


def test_first_of_each_class_wins_over_first_n():
    split = settings_of("dataset=seed_iv", "split.train_per_class=2").split
    assert numbers(split.folds(table(labels="aaabbb"), validate=False)[0].test) == [3, 6]


def test_loso_keeps_each_subject_on_one_side():
    folds = SPLITS["loso"].folds(table(11, 2), validate=True)
    assert [fold.subject for fold in folds] == [str(number) for number in range(1, 12)]
    for fold in folds:
        people = [{trial.subject for trial in trials} for trials in fold.roles.values()]
        assert list(map(len, people)) == [8, 2, 1]
        assert len(set.union(*people)) == 11


def test_supervised_adaptation_rotates_one_labelled_one_validation_and_three_test_parts():
    folds = SPLITS["supervised_da"].folds(table(), validate=True)
    assert len(folds) == 15
    for fold, following in pairwise(folds[:5]):
        assert fold.validation == following.target
        assert sorted(trial.label for trial in fold.target) == ["n", "p", "z"]
        assert (len(fold.test), {trial.subject for trial in fold.train}) == (9, {"2", "3"})
    assert sorted(number for fold in folds[:5] for number in numbers(fold.target)) == list(range(1, 16))


def test_trial_kfold_tests_one_trial_of_each_class_and_each_trial_once():
    folds = SPLITS["trial_kfold"].folds(table(1), validate=False)
    assert [numbers(fold.test) for fold in folds] == [[first, first + 1, first + 2] for first in range(1, 16, 3)]


def test_cross_session_trains_on_the_subjects_other_sessions():
    fold = SPLITS["cross_session"].folds(table(2, 3), validate=True)[4]
    assert {trial.key[:2] for trial in fold.test} == {("2", 2)}
    assert {trial.key[:2] for trial in fold.train + fold.validation} == {("2", 1), ("2", 3)}


@pytest.mark.parametrize(
    ("name", "trials", "reason"),
    [
        ("subject_dependent", table(labels="ab"), "no test trial"),
        ("subject_dependent", table(labels="abab"), "selection=last"),
        ("loso", table(1), "at least 2 subjects"),
        ("loso", table(2), "selection=last"),
        ("supervised_da", table(labels="abab"), "needs 5 trials"),
        ("trial_kfold", table(labels="abab"), "needs 5 trials"),
        ("cross_session", table(), "two sessions"),
    ],
)
def test_a_split_that_the_data_cannot_give_is_refused_with_the_reason(name, trials, reason):
    with pytest.raises(UserError, match=reason):
        SPLITS[name].folds(trials, validate=True)


def test_a_trial_on_two_sides_is_refused():
    trials = tuple(table(1))
    with pytest.raises(UserError, match="trial 5 in both train and test"):
        check_fold(Fold(trials[:5], (), trials[4:]))


@given(
    st.lists(st.lists(st.text("abc", min_size=1, max_size=14), min_size=1, max_size=3), min_size=1, max_size=5),
    st.sampled_from(sorted(SPLITS.keys() - {"all"})),
    st.booleans(),
)
def test_any_table_is_refused_or_split_into_disjoint_folds_that_test_everyone(subjects, name, validate):
    trials = [
        TrialRecord(str(subject), session, number, label, windows=1)
        for subject, sessions in enumerate(subjects)
        for session, labels in enumerate(sessions, 1)
        for number, label in enumerate(labels, 1)
    ]
    try:
        folds = SPLITS[name].folds(trials, validate=validate)
    except UserError as error:
        assert "split" in str(error) or "selection=last" in str(error)
        return
    assert {fold.subject for fold in folds} == {trial.subject for trial in trials}
    for fold in folds:
        assert max(Counter(fold.train + fold.target + fold.validation + fold.test).values()) == 1
        assert fold.train
        assert fold.validation or not validate


@pytest.mark.parametrize("validate", [False, True])
@pytest.mark.parametrize("name", sorted(SPLITS.keys() - {"all"}))
def test_an_ordinary_table_is_split_and_not_refused(name, validate):
    trials = [
        TrialRecord(
            str(subject), session, number, "ab"[number % 2], windows=1, stimulus=str(number), group=str(subject % 3)
        )
        for subject, session, number in product(range(12), (1, 2), range(1, 21))
    ]
    folds = SPLITS[name].folds(trials, validate=validate)
    assert {subject for fold in folds for subject in fold.subjects} == {str(subject) for subject in range(12)}
    for fold in folds:
        assert max(Counter(fold.train + fold.target + fold.validation + fold.test).values()) == 1
        assert fold.train
        assert fold.validation or not validate


def subjects_of(fold):
    return [list(dict.fromkeys(int(trial.subject) for trial in trials)) for trials in fold.roles.values()]


def test_folds_of_subjects_test_each_subject_once():
    folds = settings_of("split=subject_kfold", "split.n_folds=10").split.folds(table(123, labels="ab"), validate=True)
    assert [len(fold.subjects) for fold in folds] == [13, 12, 12, 13, 12, 12, 13, 12, 12, 12]
    assert [subject for fold in folds for subject in subjects_of(fold)[2]] == list(range(1, 124))
    assert all(
        sorted(subject for role in subjects_of(fold) for subject in role) == list(range(1, 124)) for fold in folds
    )


def test_given_lists_of_subjects_make_one_fold():
    lists = ["split=subject_kfold", "split.test_subjects=[5-6]", "split.validation_subjects=4"]
    (fold,) = settings_of(*lists).split.folds(table(6), validate=True)
    assert subjects_of(fold) == [[1, 2, 3], [4], [5, 6]]
    (fold,) = settings_of(*lists, "split.train_subjects=[2]").split.refitting(table(6))
    assert (subjects_of(fold)[0], {trial.subject for trial in fold.refit}) == ([2], {"2", "4"})
    for word, reason in (("split.train_subjects=[1-5]", "both have 5"), ("split.train_subjects=9", "no subject 9")):
        with pytest.raises(UserError, match=reason):
            settings_of(*lists, word).split.folds(table(6), validate=True)


def test_a_fold_of_several_subjects_is_scored_subject_by_subject(run):
    result = run(
        "dataset.n_subjects=6", "dataset.n_sessions=1", "dataset.seconds=4", "split=subject_kfold", "split.n_folds=3"
    )
    right = result.predictions.assign(right=lambda rows: rows["label"] == rows["predicted"])
    expected = right.groupby("subject")["right"].mean()
    assert (len(result.folds), result.subjects["accuracy"].tolist()) == (3, pytest.approx(expected.tolist()))
    assert result.results["accuracy"] == pytest.approx(expected.mean())


def test_new_stimuli_holds_out_people_and_stimuli_and_tests_each_trial_once():
    trials = [replace(trial, stimulus=str(trial.number)) for trial in table(6)]
    folds = SPLITS["new_stimuli"].folds(trials, validate=True)
    assert sorted(trial.key for fold in folds for trial in fold.test) == sorted(trial.key for trial in trials)
    for fold in folds:
        seen = fold.train + fold.validation
        assert not {trial.subject for trial in seen} & set(fold.subjects)
        assert not {trial.stimulus for trial in seen} & {trial.stimulus for trial in fold.test}
        assert {trial.label for trial in fold.test} == set(SEED)


def test_cross_group_tests_each_site_and_refuses_a_trial_without_one():
    trials = [replace(trial, group="xyz"[int(trial.subject) % 3]) for trial in table(9)]
    folds = SPLITS["cross_group"].folds(trials, validate=True)
    assert [fold.subjects for fold in folds] == [["1", "4", "7"], ["2", "5", "8"], ["3", "6", "9"]]
    assert all(trial.group != fold.test[0].group for fold in folds for trial in fold.train + fold.validation)
    with pytest.raises(UserError, match="missing for subject 1, session 1, trial 1"):
        SPLITS["cross_group"].folds([replace(trials[0], group=""), *trials[1:]], validate=True)


def people(trials):
    return {trial.subject for trial in trials}


@pytest.mark.parametrize("name", ["loso", "unsupervised_da"])
def test_fewer_training_subjects_are_nested_and_neither_validation_nor_refit_brings_others_back(name):
    trials = table(9)
    whole = SPLITS[name].refitting(trials)
    smaller = [set()] * 9
    for count in range(2, 9):
        folds = settings_of(f"split={name}", f"split.n_train_subjects={count}").split.refitting(trials)
        kept = [people(fold.labelled) for fold in folds]
        assert [fold.test for fold in folds] == [fold.test for fold in whole]
        assert [len(subjects) for subjects in kept] == [count] * 9
        assert [people(fold.refit) for fold in folds] == kept
        assert all(map(set.issubset, smaller, kept))
        smaller = kept
    assert folds == whole


def test_the_splits_seed_alone_draws_the_training_subjects():
    def drawn(word):
        return settings_of("split=loso", "split.n_train_subjects=3", word).split.folds(table(9), validate=True)

    assert drawn("split.seed=0") == drawn("seed=1") != drawn("split.seed=1")


def test_few_training_subjects_have_both_patients_and_controls():
    trials = [replace(trial, label="ill" if int(trial.subject) <= 4 else "well") for trial in table(12)]
    for fold in settings_of("split=loso", "split.n_train_subjects=2").split.folds(trials, validate=False):
        assert {trial.label for trial in fold.train} == {"ill", "well"}
    with pytest.raises(UserError, match="have the same label"):
        settings_of("split=loso", "split.n_train_subjects=1").split.folds(trials, validate=False)


@pytest.mark.parametrize(
    ("word", "reason"),
    [
        ("split.n_train_subjects=4", "more than the 3 beside the tested subject"),
        ("split.n_train_subjects=1", "nobody to validate"),
        ("split.n_train_subjects=0", "split.n_train_subjects"),
        ("split.n_train_subjects=0.5", "split.n_train_subjects"),
        ("split.seed=1", "Set that too"),
    ],
)
def test_an_impossible_number_of_training_subjects_is_refused(word, reason):
    with pytest.raises(UserError, match=reason):
        settings_of("split=loso", word).split.folds(table(4), validate=True)
