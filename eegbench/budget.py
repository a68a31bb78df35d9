"""How long a model trains: for a number of epochs, or for a number of steps that does not grow with the data.

Either way, training goes in rounds, each of which ends with a validation. Lightning calls a round an epoch.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

MOST_ROUNDS = 24
AVERAGED_ROUNDS = 6
ROUNDS_BEFORE_DROPPING = 4
PATIENCE = 8  # the rounds without a rise after which training stops
LEAST_RISE = 0.005
VALIDATION_SAMPLES = 512


@dataclass(frozen=True)
class InEpochs:
    """`trainer.max_epochs`: a round is a pass over the training samples, and the best one is tested."""

    epochs: int

    steps_per_round = None
    averaged_rounds = 1
    validation_samples = None
    rounds_before_dropping = None

    @property
    def rounds(self) -> int:
        return self.epochs

    def margin(self, validation_trials: int) -> float:
        return 0.0

    def has_stalled(self, scores: Sequence[float]) -> bool:
        return False


@dataclass(frozen=True)
class InSteps:
    """`steps`: rounds of equal length, which end when the validation score stops rising.

    A few subjects give a noisy validation score, whose best round is often a lucky early one. So scores and weights
    are averaged over some rounds (Izmailov et al. 2018), and the latest are tested unless they are clearly worse.
    """

    steps: int

    averaged_rounds = AVERAGED_ROUNDS
    validation_samples = VALIDATION_SAMPLES  # evenly spaced
    rounds_before_dropping = ROUNDS_BEFORE_DROPPING  # then all candidates but the best are dropped

    @property
    def steps_per_round(self) -> int:
        return math.ceil(self.steps / MOST_ROUNDS)

    @property
    def rounds(self) -> int:
        return self.steps // self.steps_per_round

    def margin(self, validation_trials: int) -> float:
        """Return a difference that so many trials cannot show: half the standard error of an accuracy."""
        return 0.25 / math.sqrt(validation_trials)

    def has_stalled(self, scores: Sequence[float]) -> bool:
        """`scores` are the averaged validation scores so far."""
        earlier = scores[:-PATIENCE]
        lately = scores[-PATIENCE:]
        return len(earlier) > 0 and max(lately) <= max(earlier) + LEAST_RISE


Budget = InEpochs | InSteps


def budget_of(steps: int | None, max_epochs: int) -> Budget:
    return InSteps(steps) if steps else InEpochs(max_epochs)
