"""How a study was run, as far as that can give a label away under a split."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import mean
from typing import Any

import pandas as pd

from eegbench.audits.copies import too_short_to_compare
from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold
from eegbench.splits.trials import grouped
from eegbench.tasks.base import Task
from eegbench.tasks.cues import Cue
from eegbench.tasks.scores import SCORES

_HARDLY_VARIES = 0.9  # the share of trials that have the usual class of their position
_UNEQUAL = 1.5  # between the mean lengths of two classes' trials


def trial_table(trials: Sequence[TrialRecord]) -> pd.DataFrame:
    """Return the content of study.csv. Each rating that the trials have gets a column, such as `rating_valence`."""
    rows = [(*trial.key, trial.answer, trial.stimulus, trial.position, trial.group) for trial in trials]
    table = pd.DataFrame(rows, columns=["subject", "session", "trial", "label", "stimulus", "position", "group"])
    ratings = pd.DataFrame([trial.ratings for trial in trials]).add_prefix("rating_")
    return table.astype({"position": "Int64"}).join(ratings)


@dataclass(frozen=True)
class Design:
    """It is stored in results.json."""

    cues: dict[str, Cue]
    stimuli: int  # how many the data names
    stimuli_shared: bool  # whether all trials have one, and some are seen by more than one subject
    stimuli_trained: bool  # whether a fold trains on a stimulus that it tests
    stimuli_separable: bool  # whether split=new_stimuli is possible
    sessions_trained: bool  # whether a fold trains on a session that it tests
    order_assumed: bool
    seconds: dict[str, float]  # the mean length of the trials of each `level`
    too_short: int  # trials in which an altered copy could not be found
    overlapping: int = 0  # pairs of trials that share signal across a fold, which only stored runs can have
    trend: float | None = None  # the balanced accuracy of a smooth trend in time; None if unknown
    same_order: bool | None = None  # whether the classes come in nearly the same order in every session
    chance_from: str = ""  # which mean of the training ratings gives the chance level: training, person or both

    @classmethod
    def of(cls, trials: Sequence[TrialRecord], folds: Sequence[Fold], window_seconds: float, task: Task) -> "Design":
        stimuli = {trial.stimulus for trial in trials}
        named = "" not in stimuli and len(stimuli) > 1
        classes = grouped(trials, lambda trial: trial.label)
        levels = grouped(trials, lambda trial: trial.level)
        sides = [(fold.labelled, fold.test) for fold in folds]
        return cls(
            cues=task.cues(trials, folds),
            stimuli=len(stimuli - {""}),
            stimuli_shared=named and len({(trial.stimulus, trial.subject) for trial in trials}) > len(stimuli),
            stimuli_trained=any(_stimuli(train) & _stimuli(test) for train, test in sides),
            stimuli_separable=named and all(len(_stimuli(own)) > 1 for own in classes),
            sessions_trained=any({t.key[:2] for t in train} & {t.key[:2] for t in test} for train, test in sides),
            order_assumed=any(trial.order_assumed for trial in trials),
            seconds={own[0].level: window_seconds * mean(trial.windows for trial in own) for own in levels},
            too_short=too_short_to_compare(trials),
            trend=task.trend(trials, folds),
            same_order=_in_the_same_order(trials),
            chance_from=task.without_eeg(folds)[0],
        )

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Design":
        return cls(**{**stored, "cues": {name: Cue(**cue) for name, cue in stored["cues"].items()}})

    @property
    def _learnable(self) -> dict[str, Cue]:
        """The previous trial's label reaches a model only through the drift that it shares with trials that train."""
        return {name: cue for name, cue in self.cues.items() if name != "previous" or self.sessions_trained}

    def telling(self) -> list[str]:
        """Return the cues that predict the label, and that a model could learn."""
        return [name for name, cue in self._learnable.items() if cue.telling]

    def best_cue(self, metric: str) -> tuple[str, float] | None:
        """Return the best score that a model could have without any EEG, and the cue that gives it."""
        scores = [(name, score) for name, cue in self._learnable.items() if (score := cue.score(metric)) is not None]
        return max(scores, key=lambda pair: SCORES[metric].sign * pair[1], default=None)

    @property
    def unequal_lengths(self) -> bool:
        return max(self.seconds.values()) >= _UNEQUAL * min(self.seconds.values())


def _stimuli(trials: Sequence[TrialRecord]) -> set[str]:
    return {trial.stimulus for trial in trials} - {""}


def _in_the_same_order(trials: Sequence[TrialRecord]) -> bool | None:
    places = [own for own in grouped(trials, lambda trial: trial.position) if own[0].position and len(own) > 1]
    if not places:
        return None
    usual = sum(max(Counter(trial.level for trial in own).values()) for own in places)
    return usual >= _HARDLY_VARIES * sum(map(len, places))
