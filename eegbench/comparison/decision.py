"""Which model to use, and which has won. A plain baseline keeps its place unless a model is shown to beat it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from eegbench.comparison.estimates import estimate_difference
from eegbench.comparison.ranking import Pair, Ranking, Result
from eegbench.comparison.scored import Scored


class Ground(Enum):
    """Why a model is recommended, or why none is."""

    LEAK = auto()
    TOO_FEW_SUBJECTS = auto()
    TOO_FEW_STIMULI = auto()
    NONE_BEATS_CHANCE = auto()
    TOO_MANY_TRIED = auto()  # some beat chance on their own, and none after the correction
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
    concerned: tuple[Result, ...] = ()  # the controls that leak, or the models that the correction holds back
    tried: int = 0  # how many models that correction allows for


def decide(ranking: Ranking) -> Decision:
    """It picks among several models, so every test that it goes by is corrected for their number."""
    if leaking := [
        control for control in ranking.controls if control.beats_chance_among_all and not control.row.by_stimulus
    ]:
        return Decision(Ground.LEAK, concerned=tuple(leaking))

    contenders = [result for result in ranking.ranked if result.row.run.model_traits.reads_eeg]
    working = [result for result in contenders if result.beats_chance_among_all]
    if not working:
        if alone := [result for result in contenders if result.beats_chance == "yes"]:
            return Decision(Ground.TOO_MANY_TRIED, concerned=tuple(alone), tried=len(contenders))
        lacks = {"subjects": Ground.TOO_FEW_SUBJECTS, "stimuli": Ground.TOO_FEW_STIMULI, None: Ground.NONE_BEATS_CHANCE}
        return Decision(lacks[ranking.ranked[0].chance_test.too_few])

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
    return Decision(Ground.BASELINE_NOT_BEATEN, use=baseline, pair=challenges[0], tried=len(ranking.pairs))


def winner(ranking: Ranking) -> Result | None:
    """Return the leader, if it is ahead of each rival in a test of its own.

    All those tests must succeed together, so they need no correction (Berger 1982).
    """
    if ranking.leaky or len(ranking.ranked) < 2:
        return None
    leader, *rivals = ranking.ranked
    return leader if leads_all(leader.scored, [rival.scored for rival in rivals], ranking.metric) else None


def leads_all(leader: Scored, rivals: Sequence[Scored], metric: str) -> bool:
    return all(estimate_difference(leader, rival, metric).is_shown for rival in rivals)
