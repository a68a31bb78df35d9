"""False alarms, coverage and power of the tests in made-up studies whose subjects share their clips.

A sample has 20 features: the sum of a clip's part, which everyone shares, a subject's part, a trial's part and noise.
With an effect, each class has a part too. The classifier takes the nearest class mean, and is fitted in every fold.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegbench.comparison.across import Lead, p_of, stouffer
from eegbench.comparison.decision import leads_all
from eegbench.comparison.estimates import against_chance, estimate_difference, estimate_score
from eegbench.comparison.scored import Scored
from eegbench.comparison.statistics import ALPHA
from eegbench.core.terminal import percent

FEATURES = 20
WINDOWS = 20  # in a trial
# The deviations of the parts, against noise of 1.
CLIP = 0.5
SUBJECT = 0.3
TRIAL = 0.25
EFFECT = 0.5

Side = tuple[np.ndarray, np.ndarray]  # subjects and clips
Folds = Iterator[tuple[Side, Side]]  # each one's training side and test side


@dataclass(frozen=True)
class Design:
    subjects: int
    classes: int
    clips: int  # clip n has the class n % classes
    folds: Callable[[np.ndarray, np.ndarray], Folds]
    subjects_train: bool = False


def _later_clips(tested: int) -> Callable[[np.ndarray, np.ndarray], Folds]:
    def folds(subjects: np.ndarray, clips: np.ndarray) -> Folds:
        for subject in subjects[:, None]:
            yield (subject, clips[:-tested]), (subject, clips[-tested:])

    return folds


def _new_stimuli(subjects: np.ndarray, clips: np.ndarray) -> Folds:
    for people in np.array_split(subjects, 4):
        for part in np.array_split(clips, 2):
            yield (np.setdiff1d(subjects, people), np.setdiff1d(clips, part)), (people, part)


DESIGNS = {
    "SEED's 9/6 split": Design(15, 3, 15, _later_clips(6)),
    "new_stimuli": Design(12, 2, 12, _new_stimuli, subjects_train=True),
    "one test clip of each class": Design(20, 2, 6, _later_clips(2)),
}

DATA_SETS = {  # the subjects of each, and how many columns each has
    "a data set of 12 subjects": ((12,), 1),
    "a data set of 18 subjects": ((18,), 1),
    "across both": ((12, 18), 1),
    "across both, with three columns each": ((12, 18), 3),
}
_NO_STIMULI = pd.DataFrame(
    {"fold": [0], "subject": 0, "session": 1, "trial": 1, "label": 0, "stimulus": "", "stretches": 1, "hits": 0.0}
)


def scored_study(design: Design, effect: float, rng: np.random.Generator) -> Scored:
    labels = np.arange(design.clips) % design.classes
    samples = rng.normal(0, 1, (design.subjects, design.clips, WINDOWS, FEATURES))
    samples += rng.normal(0, TRIAL, (design.subjects, design.clips, 1, FEATURES))
    samples += rng.normal(0, SUBJECT, (design.subjects, 1, 1, FEATURES))
    samples += rng.normal(0, CLIP, (design.clips, 1, FEATURES))
    samples += rng.normal(0, effect, (design.classes, 1, FEATURES))[labels]
    rows = []
    folds = design.folds(np.arange(design.subjects), np.arange(design.clips))
    for fold, ((trained, seen), (tested, shown)) in enumerate(folds):
        of_clips = samples[np.ix_(trained, seen)].mean(axis=(0, 2))
        means = np.array([of_clips[labels[seen] == label].mean(axis=0) for label in range(design.classes)])
        predicted = (samples[np.ix_(tested, shown)] @ means.T - (means**2).sum(axis=1) / 2).argmax(axis=-1)
        hits = (predicted == labels[shown, None]).mean(axis=-1)
        for (row, column), share in np.ndenumerate(hits):
            clip = shown[column]
            rows.append((fold, tested[row], 1, clip, labels[clip], str(clip), WINDOWS, share))
    trials = pd.DataFrame(
        rows, columns=["fold", "subject", "session", "trial", "label", "stimulus", "stretches", "hits"]
    )
    # Every fold tests its classes equally often.
    subjects = trials.groupby("subject")["hits"].mean().to_frame("balanced_accuracy")
    subjects["balanced_chance"] = 1 / design.classes
    return Scored(subjects, trials, design.subjects_train, stimuli_train=design.subjects_train)


def _models_scored(subjects: np.ndarray, leads: Sequence[float], rng: np.random.Generator) -> list[Scored]:
    """Return a `loso` study of models. `subjects` has each one's level, and a model's score strays by 10 points."""
    scores = subjects[:, None] + leads + rng.normal(0, 0.1, (len(subjects), len(leads)))
    return [_scored_in(own) for own in scores.T]


def _scored_in(accuracies: np.ndarray) -> Scored:
    return Scored(pd.DataFrame({"accuracy": accuracies.clip(0, 1)}), _NO_STIMULI, subjects_train=True)


def _levels(subjects: int, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(0.65, 0.12, subjects)


def _names_the_first(rng: np.random.Generator, models: int, lead: float) -> tuple[bool, bool]:
    """Return whether there is a winner, and whether that is the first model, which is `lead` above the others."""
    scored = _models_scored(_levels(18, rng), [lead, *np.zeros(models - 1)], rng)
    leader, *rivals = sorted(scored, key=lambda each: -each.subjects["accuracy"].mean())
    wins = leads_all(leader, rivals, "accuracy")
    return wins, wins and leader is scored[0]


def shown_across(rng: np.random.Generator, sizes: Sequence[int], columns: int, lead: float) -> bool:
    """Whether two models are shown to differ on data sets of these sizes.

    Each set has `columns` copies of one study, which is the most that columns with the same people can share.
    """
    sets = []
    for subjects in sizes:
        first, second = _models_scored(_levels(subjects, rng), [lead, 0.0], rng)
        sets.append([Lead(estimate_difference(first, second, "accuracy"), subjects)] * columns)
    return p_of(stouffer(sets)[1]) < ALPHA


def measure(studies: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    rows = {}
    for name, design in DESIGNS.items():
        without = [scored_study(design, 0.0, rng) for _ in range(studies)]
        estimates = [estimate_score(scored, "balanced_accuracy") for scored in without]
        rows[name] = {
            "false alarms": np.mean([against_chance(scored).is_shown for scored in without]),
            "power": np.mean([against_chance(scored_study(design, EFFECT, rng)).is_shown for _ in range(studies)]),
        }
        if not without[0].shared.too_few_stimuli:  # otherwise the interval is said to hold for those clips only
            rows[name]["coverage"] = np.mean([each.low <= 1 / design.classes <= each.high for each in estimates])
    for models in (2, 8):
        rows[f"the winner among {models} models"] = {
            "false alarms": np.mean([_names_the_first(rng, models, 0.0)[0] for _ in range(studies)]),
            "power": np.mean([_names_the_first(rng, models, 0.15)[1] for _ in range(studies)]),
        }
    for name, (sizes, columns) in DATA_SETS.items():
        rows[name] = {
            "false alarms": np.mean([shown_across(rng, sizes, columns, 0.0) for _ in range(studies)]),
            "power": np.mean([shown_across(rng, sizes, columns, 0.1) for _ in range(studies)]),
        }
    return pd.DataFrame(rows).T.map(percent)
