"""Keeping trials that share signal on one side of every fold."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from eegbench.features.cache import TrialRecord
from eegbench.splits.base import Fold
from eegbench.splits.trials import Trials, grouped

Key = tuple[str, int, int]


class Together:
    """Such trials are dealt out as one, for which the first of them stands: a split gets only the `leaders`.

    Where their answers are counted, the first with each answer stands for the others. Those are the `speakers`.

    Those that differ in their class, or in anything else by which a split deals, cannot be one. Where they fall on two
    sides of a fold, the one that would train is left out of it.

    Parameters
    ----------
    trials : sequence of TrialRecord
        All those of the study.
    groups : sequence of tuple of TrialRecord
        The trials that share signal.
    """

    def __init__(self, trials: Sequence[TrialRecord], groups: Sequence[Trials]) -> None:
        self._follows: dict[Key, Key] = {}
        self._unlike = []
        for group in groups:
            kinds = grouped(group, lambda trial: (*trial.key[:2], trial.label, trial.stimulus, trial.group))
            for alike in kinds:
                first, *others = sorted({self._leader(trial.key) for trial in alike})
                self._follows |= dict.fromkeys(others, first)
            if len(kinds) > 1:
                self._unlike.append({trial.key for trial in group})
        self._members = defaultdict(list)
        for trial in trials:
            self._members[self._leader(trial.key)].append(trial)
        self.leaders = tuple(trial for trial in trials if trial.key in self._members)
        first_with: dict[tuple[Key, str | float], Key] = {}
        self._speaker = {t.key: first_with.setdefault((self._leader(t.key), t.answer), t.key) for t in trials}
        self.speakers = tuple(trial for trial in trials if self._speaker[trial.key] == trial.key)

    def _leader(self, key: Key) -> Key:
        leader = key
        while leader in self._follows:
            leader = self._follows[leader]
        if leader != key:
            self._follows[key] = leader
        return leader

    def whole(self, fold: Fold) -> Fold:
        """Return a fold of leaders with all the trials for which they stand."""
        return fold.changed(self._with_members) if self._follows else fold

    def of_speakers(self, fold: Fold) -> Fold:
        """Return a whole fold with its speakers alone."""
        if not self._follows:
            return fold
        return fold.changed(lambda trials: tuple(trial for trial in trials if self._speaker[trial.key] == trial.key))

    def _with_members(self, leaders: Trials) -> Trials:
        return tuple(member for leader in leaders for member in self._members[leader.key])

    def apart(self, fold: Fold) -> Fold:
        """Return the fold without what shares signal with its test trials or, in training, with those that validate."""
        if not self._unlike:
            return fold
        tested = fold.test
        fold = replace(fold.changed(self._without_neighbours_of(tested)), test=tested)
        without = self._without_neighbours_of(fold.validation)
        return replace(fold, train=without(fold.train), target=without(fold.target))

    def _without_neighbours_of(self, held_out: Trials) -> Callable[[Trials], Trials]:
        keys = {trial.key for trial in held_out}
        barred = set().union(*(group for group in self._unlike if not keys.isdisjoint(group)))
        return lambda trials: tuple(trial for trial in trials if trial.key not in barred)

    def relabelling(self, of_speakers: Callable[[TrialRecord], TrialRecord]) -> Callable[[TrialRecord], TrialRecord]:
        """Let every trial take the new answer of its speaker."""
        relabelled = {speaker.key: of_speakers(speaker) for speaker in self.speakers}
        return lambda trial: trial.answered_as(relabelled[self._speaker[trial.key]])
