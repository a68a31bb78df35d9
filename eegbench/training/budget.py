"""How long a model trains: for a number of epochs, or in steps until it is done.

Either way, training goes in rounds, each of which ends with a validation. Lightning calls a round an epoch.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from eegbench.training.selection import History, Validation, validations

MOST_ROUNDS = 24
AVERAGED_ROUNDS = 6
ROUNDS_BEFORE_DROPPING = 4
PATIENCE = 8  # the rounds without a rise after which training stops
LEAST_RISE = 0.005  # of an accuracy, or of the deviation of the ratings
VALIDATION_SAMPLES = 512

# A network has learnt its training samples by heart if a whole round stays within these.
_LEARNT_LOSS = 0.02
_LEARNT_ACCURACY = 0.99

_FEWEST_STEPS = 600
_MOST_STEPS = 4800
_SECONDS_FOR_THE_FEWEST = 4000


def usual_steps(training_seconds: float) -> int:
    """Return the limit for a fold that trains on so much signal. It doubles for four times as much."""
    doublings = math.ceil(math.log(max(1.0, training_seconds / _SECONDS_FOR_THE_FEWEST), 4))
    return min(_MOST_STEPS, _FEWEST_STEPS << doublings)


@dataclass(frozen=True)
class InEpochs:
    """`trainer.max_epochs`: a round is a pass over the training samples, and the best one is tested."""

    epochs: int
    first_choice: int = 0  # the index of the first round that may be tested

    steps_per_round = None
    averaged_rounds = 1
    validation_samples = None
    rounds_before_dropping = None

    @property
    def rounds(self) -> int:
        return self.epochs

    def margin(self, validation_trials: int) -> float:
        return 0.0

    def is_done(self, history: History, metric: str, unit: float = 1.0) -> bool:
        return False


@dataclass(frozen=True)
class InSteps:
    """`steps`: rounds of equal length, which end when the validation score stops rising.

    A few subjects give a noisy validation score, whose best round is often a lucky early one. So scores and weights
    are averaged over some rounds (Izmailov et al. 2018), and the latest are tested unless they are clearly worse.
    """

    steps: int
    first_choice: int = 0

    averaged_rounds = AVERAGED_ROUNDS
    validation_samples = VALIDATION_SAMPLES  # evenly spaced

    @property
    def rounds_before_dropping(self) -> int:
        """Then all candidates but the best are dropped."""
        return self.first_choice + ROUNDS_BEFORE_DROPPING

    @property
    def steps_per_round(self) -> int:
        return math.ceil(self.steps / MOST_ROUNDS)

    @property
    def rounds(self) -> int:
        return self.steps // self.steps_per_round

    def margin(self, validation_trials: int) -> float:
        """Return a difference that so many trials cannot show: half the standard error of an accuracy."""
        return 0.25 / math.sqrt(validation_trials)

    def is_done(self, history: History, metric: str, unit: float = 1.0) -> bool:
        """Whether the validation score has stopped rising. With nothing left to learn, one round shows that."""
        latest = history[-1]
        if abs(latest["train_loss"]) < _LEARNT_LOSS and latest.get("train_accuracy", 1) >= _LEARNT_ACCURACY:
            rounds = validations(history, metric, averaged=1, first=self.first_choice)
            return _has_stalled(list(rounds.values()), 1, unit)
        averages = validations(history, metric, AVERAGED_ROUNDS, self.first_choice)
        return _has_stalled(list(averages.values()), PATIENCE, unit)


def _has_stalled(rounds: Sequence[Validation], patience: int, unit: float) -> bool:
    scores = [validation.score for validation in rounds]
    earlier = scores[:-patience]
    return len(earlier) > 0 and max(scores[-patience:]) <= max(earlier) + unit * LEAST_RISE


Budget = InEpochs | InSteps


def budget_of(steps: int | None, trainer: Mapping[str, Any]) -> Budget:
    """Return the budget that the settings `steps` and `trainer` give."""
    first_choice = max(0, (trainer.get("min_epochs") or 1) - 1)
    return InSteps(steps, first_choice) if steps else InEpochs(trainer["max_epochs"], first_choice)
