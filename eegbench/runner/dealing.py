"""The folds of a run: those of its split, made sound."""

from collections.abc import Sequence
from dataclasses import replace

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted, listing
from eegbench.features.cache import TrialRecord
from eegbench.runner.settings import Settings
from eegbench.splits import Fold, Trials
from eegbench.splits.together import Together
from eegbench.splits.trials import one_label_each
from eegbench.training.normalisation import PERSONAL


def dealt(
    settings: Settings, trials: Sequence[TrialRecord], together: Together, findings: Findings
) -> tuple[list[Fold], int]:
    """Return the folds, and how many others were left out because they would train on one class."""
    general = settings.general
    if general.normalize in PERSONAL and one_label_each(trials):
        raise UserError(
            f"each subject has one label only, so normalize={general.normalize} would erase what sets them "
            "apart.\nUse normalize=train."
        )
    as_one = ""
    if len(together.leaders) < len(trials):
        as_one = (
            f"Pieces of one trial, and trials that share signal, stay on one side of a fold, so the split deals out "
            f"the {counted(len(trials), 'trial')} as {len(together.leaders):,}."
        )
        findings.notes.append(as_one)
    try:
        folds = _of_the_split(settings, together.leaders)
    except UserError as error:
        raise UserError(*error.problems[:-1], f"{error.problems[-1]}\n{as_one}".strip()) from None
    _require_known_trials(folds, settings)
    folds = _apart([together.whole(fold) for fold in folds], together, findings)
    sound = _with_two_answers(folds, settings.task.target, findings)
    return [replace(fold, number=number) for number, fold in enumerate(sound)], len(folds) - len(sound)


def _of_the_split(settings: Settings, trials: Trials) -> list[Fold]:
    selection = settings.general.selection
    folds = settings.split.folds(trials, validate=selection != "last")
    # Within a subject, the validation trials are a large part of what there is to learn from.
    if selection == "refit" or (selection == "auto" and any(map(_validates_on_the_tested, folds))):
        folds = settings.split.refitting(trials)
    return settings.calibration.apply(folds, trials, other_stimuli=settings.split.holds_out_stimuli)


def _validates_on_the_tested(fold: Fold) -> bool:
    return not set(fold.subjects).isdisjoint(trial.subject for trial in fold.validation)


def _require_known_trials(folds: Sequence[Fold], settings: Settings) -> None:
    for fold in folds:
        unknown = {trial.key[:2] for trial in fold.test if not trial.is_known}
        if any(trial.key[:2] in unknown for trial in fold.labelled + fold.calibration):
            raise UserError(
                "nothing tells which rows are windows of one trial, and their labels change as if they were shuffled. "
                f"So split={settings.name('split')} could train and test on the same trial.\n"
                "Add a column trial, even if each row is a trial of its own, or use split=loso without calibration."
            )


def _apart(folds: Sequence[Fold], together: Together, findings: Findings) -> list[Fold]:
    parted = [together.apart(fold) for fold in folds]
    lost = [len(before.labelled) - len(after.labelled) for before, after in zip(folds, parted, strict=True)]
    for before, after in zip(folds, parted, strict=True):
        if any(trials and not after.roles.get(role) for role, trials in before.roles.items()):
            raise UserError(
                f"{before} has too few trials left that share no signal with those that it holds out.\n"
                "Cut trials that do not overlap, or use a split across subjects."
            )
    if any(lost):
        findings.notes.append(
            f"In {counted(sum(map(bool, lost)), 'fold')}, up to {counted(max(lost), 'trial')} neither train nor "
            "validate, since they share signal with a trial that is held out."
        )
    return parted


def _with_two_answers(folds: Sequence[Fold], target: str, findings: Findings) -> list[Fold]:
    """A model that has seen one class names it always, and would be scored for the subject's liking alone."""
    lone = [fold for fold in folds if len({trial.answer for trial in fold.train + fold.target}) < 2]
    if len(lone) == len(folds):
        raise UserError(
            f"every fold would train on one {target} only, so there is nothing to learn.\n"
            "Use a split across subjects, such as split=loso, or see dataset.threshold."
        )
    if lone:
        subjects = dict.fromkeys(subject for fold in lone for subject in fold.subjects)
        findings.notes.append(
            f"Left out {len(lone):,} of {counted(len(folds), 'fold')}, which would train on one {target}. They "
            f"would have tested {counted(len(subjects), 'subject')}: {listing(subjects)}."
        )
    numbers = {fold.number for fold in lone}
    return [fold for fold in folds if fold.number not in numbers]
