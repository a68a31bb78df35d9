"""The decision of `comparison/decision.py`, in plain words."""

from collections.abc import Sequence

from eegbench.comparison.decision import Decision, Ground, decide
from eegbench.comparison.ranking import Ranking, Result
from eegbench.comparison.statistics import FEWEST_SUBJECTS
from eegbench.core.text import counted, enumerated, listing
from eegbench.report import verdicts
from eegbench.report.checks import Check, doubts
from eegbench.report.words import amount, figure, p_text, points, title


def recommendation(ranking: Ranking, checks: Sequence[Check]) -> list[str]:
    decision = decide(ranking)
    if decision.ground is Ground.LEAK:
        models = listing(control.row.model for control in decision.concerned)
        distrust = f"Trust none of these scores yet: with shuffled labels, {models} still beat chance."
        failed = [check.doubt for check in checks if check.status == "failed"]
        return [distrust, f"In all, {'; '.join(failed)}."] if len(failed) > 1 else [distrust]

    sentences = doubts(checks)
    if decision.use is None:
        sentences.append(_why_none(decision, ranking))
    else:
        use = "If you accept that, use" if sentences else "Use"
        first, *rest = _why(decision, ranking)
        sentences += [f"{use} {decision.use.row.model} ({_scored(decision.use, ranking)}){first}", *rest]
    sentences += verdicts.about_the_winner(ranking)
    if unsettled := [check.name for check in checks if check.status == "inconclusive"]:
        sentences.append(
            f"These checks are inconclusive: {enumerated(unsettled)}. The checklist says what would settle each."
        )
    sentences += verdicts.unequal_classes(ranking) + verdicts.untrained(ranking)
    if ranking.runs[0].summary.simulated:
        sentences.append("The data is simulated, so this is a rehearsal.")
    return sentences


def _scored(result: Result, ranking: Ranking) -> str:
    return f"{amount(result.score(ranking.metric), ranking.metric)} {title(ranking.metric)} on {result.seconds:.3g} s"


def _why_none(decision: Decision, ranking: Ranking) -> str:
    leader = ranking.ranked[0]
    chance = amount(leader.chance(ranking.metric), ranking.metric)
    so_far = f"So far {leader.row.model} scores best ({_scored(leader, ranking)}, against {chance} by chance)."
    if decision.ground is Ground.TOO_FEW_SUBJECTS:
        subjects = counted(ranking.subjects, "subject")
        needed = f"it takes {FEWEST_SUBJECTS}" if ranking.subjects < FEWEST_SUBJECTS else "a class has too few"
        return f"No model can be recommended from {subjects}: {needed}. {so_far}"
    if decision.ground is Ground.TOO_FEW_STIMULI:
        return (
            "Whether any model beats chance cannot be told from so few test stimuli, so none can be recommended. "
            f"{so_far}"
        )
    if decision.ground is Ground.TOO_MANY_TRIED:
        best = decision.concerned[0]
        return (
            f"No model can be recommended yet. {best.row.model} beats chance in its own test "
            f"({_scored(best, ranking)}; {p_text(best.chance_test.p)}), but not after the correction for having tried "
            f"{decision.tried} models ({p_text(best.corrected_p)})."
        )
    return f"No model is shown to beat chance on this data, so none can be recommended. {so_far}"


def _why(decision: Decision, ranking: Ranking) -> list[str]:
    """Return the end of the sentence that names the model, and perhaps another."""
    baseline = ranking.best_baseline
    pair = decision.pair
    if decision.ground is Ground.HIGHEST or baseline is None:
        return [": it scores best of those that are shown to beat chance."]
    if decision.ground is Ground.BASELINE_AT_CHANCE:
        corrected = " after the correction for the number of models" if baseline.beats_chance == "yes" else ""
        return [
            f": it is shown to beat chance, and the best plain baseline, {baseline.row.model} "
            f"({amount(baseline.score(ranking.metric), ranking.metric)}), is not{corrected}. Their difference is not "
            f"established."
        ]
    if decision.ground is Ground.BASELINE_LEADS or pair is None:
        return [", a plain baseline: no network scores better here."]
    if decision.ground is Ground.AHEAD_OF_THE_BASELINE:
        return [f". It is ahead of the best plain baseline, {baseline.row.model}, {verdicts.lead(pair)}"]
    difference = pair.difference
    better = (
        f"{pair.first.row.model} scores better by {points(difference.mean, pair.metric)} (95% interval "
        f"{figure(difference.low, pair.metric)} to {figure(difference.high, pair.metric)}; {p_text(difference.p)})"
    )
    if difference.is_shown and not pair.first_is_ahead:
        why = (
            f", which does not stand the correction for having tried {decision.tried} networks "
            f"({p_text(pair.corrected_p)})."
        )
    elif difference.is_shown:
        why = ", but is not shown to beat chance after the correction for the number of models."
    else:
        why = f", which {counted(ranking.subjects, 'subject')} do not establish.{verdicts.detectable(pair)}"
    return [", a plain baseline: no network is shown to beat it.", better + why]
