"""`audit.shuffle_labels` for classes: labels that mean nothing, so that any score above chance shows a fault.

They are drawn once for the study, and the test trials have them too. A leak carries a trial's label from training to
the test, so it shows only if both sides have the same false label.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold
from eegbench.splits.trials import by_session, by_subject, grouped, usual_label
from eegbench.tasks.base import Relabelling

Unit = Callable[[TrialRecord], Hashable]

_LEVELS: tuple[tuple[Unit, Unit], ...] = (  # what has one label, and within what those are exchanged
    (lambda trial: trial.subject, lambda trial: None),
    (lambda trial: (trial.subject, trial.session), lambda trial: trial.subject),
)
_DRAWS = 20


def by_trial(trials: Sequence[TrialRecord], rng: np.random.Generator, folds: Sequence[Fold] = ()) -> Relabelling:
    """Exchange labels among a session's trials; or among sessions or subjects, if each of those has only one.

    Where they can, trials exchange labels only with those that the same `folds` test. Each test set then keeps its
    classes.
    """
    for unit, block in _LEVELS:
        if all(len({trial.label for trial in members}) == 1 for members in grouped(trials, unit)):
            return _exchanged(trials, unit, block, rng)
    tested_in = defaultdict(list)
    for fold in folds:
        for trial in fold.test:
            tested_in[trial.key].append(fold.number)
    blocks: dict[Hashable, Hashable] = {}
    for session in by_session(tuple(trials)):
        parts = grouped(session, lambda trial: tuple(tested_in[trial.key]))
        if any(len({trial.label for trial in part}) == 1 for part in parts):  # its labels would stay true
            parts = [session]
        blocks |= {trial.key: part[0].key for part in parts for trial in part}
    return _exchanged(trials, lambda trial: trial.key, lambda trial: blocks[trial.key], rng)


def by_stimulus(trials: Sequence[TrialRecord], rng: np.random.Generator, folds: Sequence[Fold] = ()) -> Relabelling:
    """Give all trials of a stimulus one false label. A model then scores by recognising the stimulus, or not at all.

    Of some draws, the first is taken that leaves the most test sets of `folds` with several classes.
    """
    usual = {own[0].stimulus: usual_label(own) for own in grouped(trials, lambda trial: trial.stimulus)}
    true_classes = sorted({trial.label for trial in trials})
    test_sets = [{trial.stimulus for trial in own} for fold in folds for own in by_subject(fold.test)]

    def draw() -> dict[str, str]:
        # Dealt in turn within each true class, so that a real effect of the class tells nothing of the false label.
        order = sorted(rng.permutation(list(usual)).tolist(), key=usual.__getitem__)
        classes = rng.permutation(true_classes).tolist()
        return {stimulus: classes[index % len(classes)] for index, stimulus in enumerate(order)}

    def mixed_test_sets(labels: dict[str, str]) -> int:
        return sum(len({labels[stimulus] for stimulus in stimuli}) > 1 for stimuli in test_sets)

    labels = max((draw() for _ in range(_DRAWS)), key=mixed_test_sets)
    return lambda trial: replace(trial, label=labels[trial.stimulus])


def _exchanged(trials: Sequence[TrialRecord], unit: Unit, block: Unit, rng: np.random.Generator) -> Relabelling:
    labels: dict[Hashable, str] = {}
    for members in grouped(trials, block):
        own = {unit(trial): trial.label for trial in members}
        labels |= zip(own, rng.permutation(list(own.values())).tolist(), strict=True)
    return lambda trial: replace(trial, label=labels[unit(trial)])
