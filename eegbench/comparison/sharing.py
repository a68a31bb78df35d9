"""What the subjects' scores have in common: training on each other, and the stimuli on which they are tested."""

from dataclasses import replace

import numpy as np
import pandas as pd

from eegbench.comparison.statistics import Shared


class Sharing:
    """That of one set of test trials. It is worked out once, since a large table tests thousands of pairs on it.

    Parameters
    ----------
    trials : DataFrame
        Each one's `subject`, `label`, `stimulus` and number of `stretches`.
    subjects_train, stimuli_train : bool
        Whether a tested subject, or a tested stimulus, trains in some fold.
    """

    def __init__(self, trials: pd.DataFrame, subjects_train: bool, stimuli_train: bool) -> None:
        subject, label, stimulus = (pd.factorize(trials[name])[0] for name in ("subject", "label", "stimulus"))
        self._stimulus = stimulus
        self._viewing = _combined(stimulus, subject)
        self._own_class = _combined(subject, label)
        self._stretches = trials["stretches"].to_numpy(float)
        self._stimuli_train = stimuli_train
        self._shared = Shared(subjects_train)

        stimuli = len(set(stimulus))
        freedom = stimuli - len(set(label))
        if stimuli < 2 or not trials["stimulus"].all() or len(set(self._viewing)) == stimuli:
            return
        if freedom < 1:
            self._shared = Shared(subjects_train, too_few_stimuli=len(set(_combined(stimulus, label))) == stimuli)
        else:
            self._shared = Shared(subjects_train, stimuli=stimuli, freedom=freedom)

    def shared_in(self, hits: np.ndarray) -> Shared:
        """`hits` has each trial's share of right decisions, or the difference of two such shares."""
        if not self._shared.freedom:
            return self._shared
        variance = self._variance_of_stimuli(hits) * self._shared.stimuli / self._shared.freedom
        if self._stimuli_train:  # as for subjects who train each other's folds
            variance *= 2
        return replace(self._shared, variance=variance)

    def _variance_of_stimuli(self, hits: np.ndarray) -> float:
        """The variance clustered by stimulus, less the part of single subjects (Cameron, Gelbach and Miller 2011)."""
        own_class = self._own_class
        weights = self._stretches / np.bincount(own_class, self._stretches)[own_class]
        recalls = np.bincount(own_class, weights * hits)[own_class]
        residuals = weights * (hits - recalls) / weights.sum()
        of_stimuli = np.bincount(self._stimulus, residuals)
        of_viewings = np.bincount(self._viewing, residuals)
        return max(0.0, float(of_stimuli @ of_stimuli - of_viewings @ of_viewings))


def _combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Number the pairs of two sets of codes."""
    return np.asarray(pd.factorize(first * len(first) + second)[0])
