"""False alarms, coverage and power under regression, in made-up studies of 12 people who rate 12 clips.

A rating is the sum of its rater's level, its clip's mean and noise. A trial has 10 features: the sum of the person's
part, the clip's part and noise. With an effect, the first feature also follows the rating. Two ridge regressions read
two such sets of features. They are penalised so strongly that, without an effect, they nearly equal the training mean:
that is where a false alarm is likeliest.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegbench.comparison.estimates import against_chance, estimate_difference, estimate_score
from eegbench.comparison.evidence import Decisions, equal_evidence
from eegbench.comparison.scored import Scored
from eegbench.core.terminal import percent
from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold, LeaveOneSubjectOut, NewStimuli, Split, TrialKFold
from eegbench.tasks.registry import TASKS

TASK = TASKS["regression"]
SUBJECTS = 12
CLIPS = 12
FEATURES = 10
PENALTY = 10.0  # for each training trial
EFFECT = 3.0  # on the first feature, of a rating's noise


@dataclass(frozen=True)
class Design:
    """The numbers are deviations, against noise of 1."""

    split: Split
    levels: float  # of the raters
    clips: float  # of the clips' means; without any, everybody sees other clips
    subjects_train: bool


DESIGNS = {
    "within subjects, who rate at different levels": Design(TrialKFold(4), 2.0, 0.0, False),
    "across subjects, who rate at different levels": Design(LeaveOneSubjectOut(0.0), 0.7, 0.0, True),
    "across subjects, who rate alike": Design(LeaveOneSubjectOut(0.0), 0.0, 0.0, True),
    "across subjects and shared clips": Design(NewStimuli(3, 2, 0.0), 0.5, 1.0, True),
}


def _ridge(x: np.ndarray, y: np.ndarray, test: np.ndarray) -> np.ndarray:
    centred = x - x.mean(0)
    weights = np.linalg.solve(centred.T @ centred + PENALTY * len(x) * np.eye(FEATURES), centred.T @ y)
    return np.asarray(y.mean() + (test - x.mean(0)) @ weights)


def _rows(trials: tuple[TrialRecord, ...]) -> list[int]:
    return [int(trial.subject) * CLIPS + trial.number for trial in trials]


def _decisions(folds: list[Fold], x: np.ndarray, y: np.ndarray, without_eeg: np.ndarray) -> Decisions:
    tested = [(fold.number, *trial.key, 0, trial.value) for fold in folds for trial in fold.test]
    table = pd.DataFrame(tested, columns=["fold", "subject", "session", "trial", "window", "label"])
    predicted = [_ridge(x[_rows(fold.train)], y[_rows(fold.train)], x[_rows(fold.test)]) for fold in folds]
    return Decisions(table.assign(predicted=np.concatenate(predicted), without_eeg=without_eeg), 1.0, 1, 1, TASK)


def scored_study(design: Design, effect: float, rng: np.random.Generator) -> list[Scored]:
    """Return the scores of both regressions."""
    noise = rng.normal(size=(SUBJECTS, CLIPS))
    ratings = 5 + noise + rng.normal(0, design.levels, (SUBJECTS, 1)) + rng.normal(0, design.clips, CLIPS)
    trials = [
        TrialRecord(str(subject), 1, clip, "rating", value=value, stimulus=str(clip), windows=1)
        for (subject, clip), value in np.ndenumerate(ratings)
    ]
    folds = design.split.folds(trials, validate=False)
    without_eeg = np.concatenate([columns["without_eeg"] for columns in TASK.without_eeg(folds)[1].values()])
    decisions = []
    for _ in range(2):
        x = rng.normal(size=(SUBJECTS, CLIPS, FEATURES)) + rng.normal(size=(SUBJECTS, 1, FEATURES))
        x += rng.normal(0, design.clips, (CLIPS, FEATURES))
        x[..., 0] += effect * noise
        decisions.append(_decisions(folds, x.reshape(-1, FEATURES), ratings.ravel(), without_eeg))
    evidence = equal_evidence(decisions)
    scored = []
    for of_folds, of_trials in zip(evidence.folds, evidence.trials, strict=True):
        subjects = TASK.by_subject(of_folds, of_trials, by_session=False)
        named = of_trials.assign(stimulus=of_trials["trial"].astype(str) if design.clips else "")
        scored.append(Scored(subjects, named, design.subjects_train, stimuli_train=bool(design.clips), task=TASK))
    return scored


def measure(studies: int) -> pd.DataFrame:
    """An interval should cover the mean RMSE of all studies. Power is measured in a tenth as many."""
    rng = np.random.default_rng(0)
    rows = {}
    for name, design in DESIGNS.items():
        without = [scored_study(design, 0.0, rng) for _ in range(studies)]
        estimates = [estimate_score(first, "rmse") for first, _ in without]
        truth = np.mean([estimate.mean for estimate in estimates])
        with_effect = [scored_study(design, EFFECT, rng)[0] for _ in range(max(1, studies // 10))]
        rows[name] = {
            "beats chance": np.mean([against_chance(first).is_shown for first, _ in without]),
            "ahead": np.mean([estimate_difference(first, second, "rmse").is_shown for first, second in without]),
            "coverage": np.mean([estimate.low <= truth <= estimate.high for estimate in estimates]),
            "power": np.mean([against_chance(scored).is_shown for scored in with_effect]),
        }
    return pd.DataFrame(rows).T.map(percent)
