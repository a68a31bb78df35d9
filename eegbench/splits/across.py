"""Splits that test on people other than those who train."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, combinations, pairwise, product
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from eegbench.core.errors import Findings, UserError
from eegbench.core.options import Many, Share
from eegbench.core.text import listing, natural_key
from eegbench.datasets.base import subjects_called
from eegbench.splits.base import NO_VALIDATION, Fold, Split
from eegbench.splits.trials import Trials, by_subject, deal, grouped, joined, one_label_each, usual_label

Remainder = Literal["spread", "last"]


def _require_subjects(name: str, subjects: list[Trials], least: int, way_out: str) -> None:
    if len(subjects) < least:
        raise UserError(
            f"split={name} needs at least {least} subjects here, and the data has {len(subjects)}.\n{way_out}"
        )


def first_subjects_validate(subjects: list[Trials], share: float) -> tuple[Trials, Trials]:
    """Divide subjects into training and validation. If each has one label, every class gives its share."""
    strata = [subjects]
    if one_label_each(joined(subjects)):
        strata = [by_subject(members) for members in grouped(joined(subjects), lambda trial: trial.label)]
    held = {
        own[0].subject
        for members in strata
        for own in members[: min(len(members) - 1, max(1, round(share * len(members)))) if share else 0]
    }
    trials = joined(subjects)
    return tuple(t for t in trials if t.subject not in held), tuple(t for t in trials if t.subject in held)


def _drawn(subjects: list[Trials], count: int, rng: np.random.Generator) -> list[Trials]:
    """Keep some, in their order. A larger count keeps the same ones and more. Groups of people keep their shares."""
    shuffled = [subjects[index] for index in rng.permutation(len(subjects))]
    if one_label_each(joined(subjects)):
        classes = [by_subject(members) for members in grouped(joined(shuffled), lambda trial: trial.label)]
        turn = {own[0].subject: index / len(members) for members in classes for index, own in enumerate(members)}
        shuffled.sort(key=lambda own: turn[own[0].subject])
    kept = {own[0].subject for own in shuffled[:count]}
    return [own for own in subjects if own[0].subject in kept]


def _parts_of_subjects(
    trials: Trials, count: int, remainder: Remainder = "spread"
) -> Iterator[tuple[list[Trials], list[Trials]]]:
    """Yield each part, and the other subjects from the next on. Parts are consecutive, or even in their classes."""
    subjects = by_subject(trials)
    edges = [-(-part * len(subjects) // count) for part in range(count + 1)]
    if remainder == "last":
        edges = [*(part * (len(subjects) // count) for part in range(count)), len(subjects)]
    elif one_label_each(trials):
        by_class = by_subject(joined(grouped(trials, lambda trial: trial.label)))
        subjects = [own for part in range(count) for own in by_class[part::count]]
        edges = [0, *accumulate(len(by_class[part::count]) for part in range(count))]
    for first, end in pairwise(edges):
        yield subjects[first:end], subjects[end:] + subjects[:first]


def _require_known(name: str, column: str, trials: Trials) -> None:
    if unknown := [trial for trial in trials if not getattr(trial, column)]:
        found = (
            "the data names none" if len(unknown) == len(trials) else f"it is missing for {listing(unknown, 3, '; ')}"
        )
        raise UserError(
            f"split={name} needs the {column} of every trial, and {found}.\n"
            f"With your own recordings, give it in the manifest's column {column}. Otherwise use split=loso."
        )


@dataclass(frozen=True)
class LeaveOneSubjectOut(Split):
    """Each subject is tested in turn; the subjects that follow in order validate.

    With `n_train_subjects`, a fold has only so many of the others, for training and validation together.
    """

    validation_share: Share
    n_train_subjects: PositiveInt | None = None
    seed: NonNegativeInt = 0

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        subjects = by_subject(trials)
        _require_subjects("loso", subjects, 2, "Use split=subject_dependent or split=trial_kfold.")
        if validate:
            _require_subjects("loso", subjects, 3, f"One of them validates. {NO_VALIDATION}")
        self._require_a_possible_number(len(subjects) - 1, validate)
        for index, test in enumerate(subjects):
            others = subjects[index + 1 :] + subjects[:index]
            if self.n_train_subjects:
                others = _drawn(others, self.n_train_subjects, np.random.default_rng([self.seed, index]))
            fold = Fold(*first_subjects_validate(others, self.validation_share * validate), test)
            if self.n_train_subjects and len({trial.answer for trial in fold.train}) < 2:
                findings.problems.append(
                    f"with split.n_train_subjects={self.n_train_subjects}, all trials that train for subject "
                    f"{fold.subject} have the same label.\nRaise it, or draw others with split.seed."
                )
            yield fold

    def _require_a_possible_number(self, others: int, validate: bool) -> None:
        if self.n_train_subjects is None:
            if self.seed:
                raise UserError("split.seed draws the subjects of split.n_train_subjects. Set that too, or use seed.")
        elif self.n_train_subjects > others:
            raise UserError(
                f"split.n_train_subjects={self.n_train_subjects} is more than the {others} beside the tested subject.\n"
                "Lower it, or set it to null for all."
            )
        elif validate and self.n_train_subjects == 1:
            raise UserError(f"split.n_train_subjects=1 leaves nobody to validate.\n{NO_VALIDATION}")


@dataclass(frozen=True)
class UnsupervisedAdaptation(LeaveOneSubjectOut):
    """As leaving one subject out, but a model may see that subject's samples, never their labels."""

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        _require_subjects("unsupervised_da", by_subject(trials), 2 + validate, f"One is tested. {NO_VALIDATION}")
        return (replace(fold, unlabelled=True) for fold in super().propose(trials, validate, findings))


@dataclass(frozen=True)
class SubjectKFold(Split):
    """Each run of consecutive subjects is tested in turn, and those that follow validate; or one fold is given."""

    n_folds: Annotated[int, Field(ge=2)]
    validation_share: Share
    test_subjects: Many[str] = ()
    validation_subjects: Many[str] = ()
    train_subjects: Many[str] = ()
    remainder: Remainder = "spread"

    several_subjects = True

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        subjects = by_subject(trials)
        share = self.validation_share * validate
        if self.test_subjects or self.validation_subjects or self.train_subjects:
            yield self._given({own[0].subject: own for own in subjects}, share)
            return
        _require_subjects("subject_kfold", subjects, self.n_folds, "Lower split.n_folds, or use split=loso.")
        for tested, others in _parts_of_subjects(trials, self.n_folds, self.remainder):
            yield Fold(*first_subjects_validate(others, share), joined(tested))

    def _given(self, subjects: dict[str, Trials], share: float) -> Fold:
        if not self.test_subjects:
            raise UserError("lists of subjects need split.test_subjects.")
        lists = {
            role: subjects_called(getattr(self, f"{role}_subjects"), list(subjects), f"split.{role}_subjects")
            for role in ("test", "validation", "train")
        }
        for (one, first), (other, second) in combinations(lists.items(), 2):
            if both := [name for name in first if name in second]:
                raise UserError(f"split.{one}_subjects and split.{other}_subjects both have {listing(both)}.")
        lists["train"] = lists["train"] or [
            name for name in subjects if name not in lists["test"] + lists["validation"]
        ]
        test, validation, train = ([subjects[name] for name in names] for names in lists.values())
        if share and validation:
            return Fold(joined(train), joined(validation), joined(test))
        return Fold(*first_subjects_validate(train + validation, share), joined(test))


@dataclass(frozen=True)
class NewStimuli(Split):
    """Each part of the subjects is tested on each part of the stimuli, and neither those people nor stimuli train."""

    n_folds: Annotated[int, Field(ge=2)]
    stimulus_folds: Annotated[int, Field(ge=2)]
    validation_share: Share

    several_subjects = True
    holds_out_stimuli = True

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        _require_known("new_stimuli", "stimulus", trials)
        subjects = by_subject(trials)
        _require_subjects("new_stimuli", subjects, 2 + validate, f"One is tested. {NO_VALIDATION}")
        people = _parts_of_subjects(trials, min(self.n_folds, len(subjects)))
        for (tested, others), part in product(people, self._parts_of_stimuli(trials)):
            if test := tuple(trial for trial in joined(tested) if trial.stimulus in part):
                seen = {trial.stimulus for trial in test}
                rest = by_subject(trial for trial in joined(others) if trial.stimulus not in seen)
                yield Fold(*first_subjects_validate(rest, self.validation_share * validate), test)

    def _parts_of_stimuli(self, trials: Trials) -> list[set[str]]:
        """Deal stimuli to parts in turn, class after class. There are no more parts than a class has stimuli."""
        counts = Counter(label for label, _ in {(trial.label, trial.stimulus) for trial in trials})
        fewest, label = min((count, label) for label, count in counts.items())
        if fewest < 2:
            raise UserError(
                f"split=new_stimuli needs two stimuli of each class, and {label} has one.\n"
                "No split can then tell the class from its stimulus. Use split=loso, and say so with the result."
            )
        usual = {own[0].stimulus: usual_label(own) for own in grouped(trials, lambda trial: trial.stimulus)}
        ordered = sorted(usual, key=lambda name: (usual[name], natural_key(name)))
        count = min(self.stimulus_folds, fewest)
        return [set(ordered[part::count]) for part in range(count)]


@dataclass(frozen=True)
class CrossGroup(Split):
    """Each site or headset is tested in turn. Its subjects do not train, even with what they gave in another group."""

    validation_share: Share

    several_subjects = True

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        _require_known("cross_group", "group", trials)
        for test in grouped(trials, lambda trial: trial.group):
            group = test[0].group
            tested = {trial.subject for trial in test}
            if not (others := by_subject(trial for trial in trials if trial.subject not in tested)):
                raise UserError(
                    f"split=cross_group has nobody to train on when it tests {group}: every subject is in that group.\n"
                    "If each person wore several headsets, make those their sessions, and use split=cross_session."
                )
            # Groups take turns, so that validation does not use up one of them.
            members = [by_subject(own) for own in grouped(joined(others), lambda trial: trial.group)]
            turn = {own[0].subject: (index + 0.5) / len(each) for each in members for index, own in enumerate(each)}
            others.sort(key=lambda own: turn[own[0].subject])
            yield Fold(*first_subjects_validate(others, self.validation_share * validate), test)


@dataclass(frozen=True)
class CrossDataset(Split):
    """One model is tested on all of `test_dataset`. If it adapts, it may see those samples, never their labels."""

    validation_share: Share

    several_subjects = True

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        subjects = by_subject(trial for trial in trials if not trial.name_in_test_set)
        _require_subjects("cross_dataset", subjects, 1 + validate, f"One of them validates. {NO_VALIDATION}")
        test = tuple(trial for trial in trials if trial.name_in_test_set)
        yield Fold(*first_subjects_validate(subjects, self.validation_share * validate), test, unlabelled=True)


@dataclass(frozen=True)
class SupervisedAdaptation(Split):
    """The other subjects and one part of the target's trials train; the next part validates; the rest test."""

    n_folds: Annotated[int, Field(ge=3)]
    rotations: PositiveInt | None

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        subjects = by_subject(trials)
        _require_subjects("supervised_da", subjects, 2, "Use split=subject_dependent or split=trial_kfold.")
        for index, target in enumerate(subjects):
            if len(target) < self.n_folds:
                findings.problems.append(
                    f"split=supervised_da needs {self.n_folds} trials of each subject, and subject "
                    f"{target[0].subject} has {len(target)}.\nLower split.n_folds, or use split=unsupervised_da."
                )
                continue
            source = joined(subjects[:index] + subjects[index + 1 :])
            parts = deal(target, self.n_folds)
            for rotation in range(self.n_folds)[: self.rotations]:
                labelled, validation, *test = parts[rotation:] + parts[:rotation]
                yield Fold(source, validation, tuple(sorted(joined(test), key=lambda t: t.key)), labelled)
