"""Which model to use. A plain baseline keeps its place unless another model is shown to beat it."""

from dataclasses import dataclass
from enum import Enum, auto

from eegbench.comparison.ranking import Pair, Ranking, Result
from eegbench.comparison.statistics import subjects_needed


class Ground(Enum):
    """Why a model is recommended, or why none is."""

    LEAK = auto()
    TOO_FEW_SUBJECTS = auto()
    NONE_BEATS_CHANCE = auto()
    HIGHEST = auto()  # there are no baselines, or nothing else
    AHEAD_OF_THE_BASELINE = auto()
    BASELINE_AT_CHANCE = auto()
    BASELINE_LEADS = auto()
    BASELINE_NOT_BEATEN = auto()


@dataclass(frozen=True)
class Decision:
    ground: Ground
    use: Result | None = None
    pair: Pair | None = None  # the test on which it rests
    leaking: tuple[Result, ...] = ()  # the controls that beat chance
    subjects_needed: int = 0


def decide(ranking: Ranking) -> Decision:
    leaking = [result for result in ranking.controls if result.beats_chance == "yes" and not result.row.by_stimulus]
    if leaking:
        return Decision(Ground.LEAK, leaking=tuple(leaking))

    contenders = [result for result in ranking.ranked if result.row.run.model_traits.reads_eeg]
    working = [result for result in contenders if result.beats_chance == "yes"]
    if not working:
        needed = subjects_needed(max(1, len(contenders)), sides=1)
        if ranking.subjects < needed:
            return Decision(Ground.TOO_FEW_SUBJECTS, subjects_needed=needed)
        return Decision(Ground.NONE_BEATS_CHANCE)

    baseline = ranking.best_baseline
    if baseline is None:
        return Decision(Ground.HIGHEST, use=working[0])
    challenges = [pair for pair in ranking.pairs if pair.second is baseline]
    for pair in challenges:
        if pair.first_is_ahead and pair.first in working:
            return Decision(Ground.AHEAD_OF_THE_BASELINE, use=pair.first, pair=pair)
    if baseline not in working:
        return Decision(Ground.BASELINE_AT_CHANCE, use=working[0])
    if not challenges or round(challenges[0].difference.mean, 3) == 0:  # as it is printed
        return Decision(Ground.BASELINE_LEADS, use=baseline)
    return Decision(Ground.BASELINE_NOT_BEATEN, use=baseline, pair=challenges[0])


def winner(ranking: Ranking) -> Result | None:
    """Return the row that is shown to be ahead of every row against which it was tested."""
    leader = ranking.ranked[0]
    own = [pair for pair in ranking.pairs if pair.first is leader]
    return leader if own and all(pair.first_is_ahead for pair in own) else None
