"""Is it the emotion? One function for each other thing that could explain a score.

A check has passed only if the score is shown to survive without the suspect, and has failed if the suspect is shown to
explain it. Between those it is inconclusive. It is not checkable if the data or the runs that it needs are missing.

A check takes a `Ranking` and its `Design`, and returns a status and the facts on which that rests.
`report/checks.py` words each kind of fact. To add a check, write its function, list it in `CHECKS`, and word its facts.
"""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from eegbench.audits.artefacts import Probe, obstacle
from eegbench.audits.design import Design
from eegbench.comparison.estimates import against_chance, estimate_difference, lead_interval
from eegbench.comparison.ranking import Ranking, Result
from eegbench.comparison.scored import Scored
from eegbench.tasks.scores import SCORES

Status = Literal["passed", "failed", "inconclusive", "not checkable"]

_HALF = 0.5  # of a lead over chance, or of the trials
_FOLLOWS_THE_CLOCK = 0.9  # a trend in time that scores this cannot be told from the class


class Fact:
    """Something that a check found. `kind` chooses its sentence, and `values` fill that in."""

    def __init__(self, kind: str, **values: Any) -> None:
        self.kind = kind
        self.values = values


class Outcome:
    """A status rests on at least one fact. If the check has failed, the first is the reason."""

    def __init__(self, status: Status, first: Fact, *further: Fact) -> None:
        self.status = status
        self.facts = (first, *further)


def false_labels(ranking: Ranking) -> Outcome:
    controls = [control for control in ranking.controls if not control.row.by_stimulus]
    if not controls:
        return Outcome("not checkable", Fact("no control"))
    if leaking := [control for control in controls if control.beats_chance_among_all]:
        return Outcome("failed", _highest("control beats chance", leaking))
    if not any(control.row.run.design for control in controls):
        return Outcome("not checkable", Fact("controls of an earlier release"))
    if all(control.beats_chance == "cannot tell" for control in controls):
        return Outcome("not checkable", _highest("control not testable", controls))
    highest = _highest("control", controls)
    scoring = _scoring(ranking)
    if not scoring:
        return Outcome("not checkable", Fact("no score to explain"), highest)
    # A leak that explained a model's score would lift its control as high.
    for result in scoring:
        own = [control for control in controls if control.row.model == result.row.model]
        if own and all(_is_clearly_worse(control.scored, _score(result)) for control in own):
            return Outcome("passed", _highest("control", own), Fact("below the model", score=_score(result)))
    return Outcome("inconclusive", highest, Fact("control too uncertain"))


def stimulus(ranking: Ranking, design: Design) -> Outcome:
    controls = [control for control in ranking.controls if control.row.by_stimulus]
    for control in sorted(controls, key=_merit, reverse=True):
        whole = _repeated_by(control, ranking)
        if whole and control.beats_chance_among_all and control.scored.lead >= _HALF * whole.scored.lead > 0:
            return Outcome("failed", _highest("stimuli are recognised", [control]))
    if design.stimuli > 1 and not design.stimuli_trained and _scoring(ranking):
        return Outcome("passed", Fact("new stimuli"))
    outcome = _against_the_cue(ranking, design, "stimulus")
    if outcome.status != "inconclusive":
        return outcome
    of_controls = _highest("control by stimulus", controls) if controls else Fact("no control by stimulus")
    return Outcome("inconclusive", *outcome.facts, of_controls, Fact("hold stimuli out", design=design))


def order(ranking: Ranking, design: Design) -> Outcome:
    telling = [cue for cue in design.telling() if cue in ("position", "previous")]
    outcomes = [_against_the_cue(ranking, design, cue) for cue in telling or ["position"]]
    outcome = min(outcomes, key=lambda each: ("failed", "inconclusive", "not checkable", "passed").index(each.status))
    if outcome.status != "inconclusive":
        return outcome
    if design.trend is None:
        return Outcome("inconclusive", *outcome.facts, Fact("vary the order", design=design))
    if design.trend >= _FOLLOWS_THE_CLOCK and not _is_clearly_better(_scoring(ranking)[0].scored, design.trend):
        return Outcome("failed", Fact("classes follow the clock", design=design), Fact("vary the order", design=design))
    trend = Fact("trend", score=design.trend)
    return Outcome("inconclusive", *outcome.facts, trend, Fact("vary the order", design=design))


def subject(ranking: Ranking, design: Design) -> Outcome:
    """One answer for all of a person's trials can lift accuracy, but not their balanced accuracy."""
    cue = design.cues["subject"]
    best = ranking.ranked[0]
    scoring = _scoring(ranking)
    if cue.telling and ranking.metric == "accuracy" and (cue.accuracy or 0) >= best.estimates["accuracy"].low:
        fact = Fact("subject gives accuracy", score=cue.accuracy)
        if best.beats_chance == "no" and best.estimates["accuracy"].low > best.scored.chance:
            return Outcome("failed", Fact("only the subject", model=_name(best)), fact)
        if not scoring or (cue.accuracy or 0) >= best.score("accuracy"):
            return Outcome("inconclusive", fact, Fact("rank by balanced accuracy"))
    return _against_the_cue(ranking, design, "subject")


def muscle(ranking: Ranking, design: Design) -> Outcome:
    low = _probe(ranking, "low_bands")
    high = _probe(ranking, "high_bands")
    whole = _repeated_by(low, ranking) if low else None
    if not (low and high and whole and whole.beats_chance == "yes"):
        return _without_probe(ranking, "low_bands")
    scores = Fact("by bands", model=_name(whole), whole=_score(whole), low=_score(low), high=_score(high))
    if _survives(low, whole):
        return Outcome("passed", scores)
    if _is_lost(low, whole) and _survives(high, whole):
        return Outcome("failed", Fact("rests on the high bands"), scores)
    return Outcome("inconclusive", scores, Fact("not shown on the low bands"))


def eyes(ranking: Ranking, design: Design) -> Outcome:
    without = _probe(ranking, "without_eyes")
    alone = _probe(ranking, "eyes_alone")
    whole = _repeated_by(without, ranking) if without else None
    scoring = _scoring(ranking)
    if scoring and scoring[0].row.run.access.eye_weights:
        without = whole = scoring[0]
        facts = [Fact("already regressed", model=_name(whole), score=_score(whole))]
    elif without and whole and whole.beats_chance == "yes":
        scores = {"model": _name(whole), "whole": _score(whole), "rest": _score(without)}
        is_regressed = without.row.run.access.eye_weights
        facts = [Fact("eyes regressed", **scores) if is_regressed else Fact("channels dropped", **scores)]
    else:
        return _without_probe(ranking, "without_eyes")
    if alone:
        facts.append(Fact("eyes alone", score=_score(alone)))

    # Removing the eyes also removes some brain activity, so they must be able to give the score by themselves.
    could_explain = alone is None or alone.scored.lead >= _HALF * whole.scored.lead
    if could_explain and _is_lost(without, whole):
        return Outcome("failed", Fact("rests on the eyes"), *facts)
    if not without.row.run.access.eye_weights:
        return Outcome("inconclusive", *facts, Fact("eyes reach the other channels"))
    if alone and SCORES[ranking.task.scale].lead(_score(alone), _score(whole)) > 0:
        return Outcome("inconclusive", *facts, Fact("eyes score higher"))
    if _survives(without, whole):
        return Outcome("passed", *facts)
    return Outcome("inconclusive", *facts, Fact("not shown without the eyes"))


def copies(ranking: Ranking, design: Design) -> Outcome:
    if design.overlapping:
        return Outcome("failed", Fact("overlapping trials", pairs=design.overlapping))
    if any(result.row.run.inputs.recipe.quality.allow_alike for result in ranking.ranked):
        return Outcome("not checkable", Fact("altered copies allowed"))
    if design.too_short > _HALF * len(ranking.trials):
        return Outcome("not checkable", Fact("most trials too short"))
    if design.too_short:
        return Outcome("passed", Fact("no copy"), Fact("some trials too short", trials=design.too_short))
    return Outcome("passed", Fact("no copy"))


def trial_lengths(ranking: Ranking, design: Design) -> Outcome:
    if not design.unequal_lengths:
        return Outcome("passed", Fact("equal lengths"))
    if any(run.inputs.recipe.smoothing != "none" for result in ranking.ranked for run in result.row.runs):
        return Outcome("failed", Fact("unequal lengths, smoothed", seconds=design.seconds))
    return Outcome("passed", Fact("unequal lengths, not smoothed", seconds=design.seconds))


CHECKS: dict[str, Callable[[Ranking, Design], Outcome]] = {
    "stimulus": stimulus,
    "order": order,
    "subject": subject,
    "muscle": muscle,
    "eyes": eyes,
    "copies": copies,
    "trial lengths": trial_lengths,
}


def run_checks(ranking: Ranking) -> dict[str, Outcome]:
    """Without a sound score there is nothing to explain, and only the controls are looked at."""
    outcomes = {"false labels": false_labels(ranking)}
    if ranking.ranked and not ranking.leaky:
        design = ranking.design
        for name, check in CHECKS.items():
            outcomes[name] = check(ranking, design) if design else Outcome("not checkable", Fact("not recorded"))
    return outcomes


def _scoring(ranking: Ranking) -> list[Result]:
    """Return the rows that have a score to explain, the best first."""
    return [result for result in ranking.ranked if result.beats_chance == "yes"]


def _against_the_cue(ranking: Ranking, design: Design, name: str) -> Outcome:
    """Set the best score against a cue: where the cue cannot help it, or else against the cue's own score."""
    cue_score = design.cues[name].score(ranking.task.scale)
    if cue_score is None:
        return Outcome("not checkable", Fact("cue unknown", cue=name))
    if not _scoring(ranking):
        return Outcome("not checkable", Fact("no score to explain"))
    best = _scoring(ranking)[0]
    facts = [Fact("cue and model", cue=name, score=cue_score, model=_name(best), whole=_score(best))]
    survives = _is_clearly_better(best.scored, cue_score)
    if survives and not design.cues[name].telling:
        return Outcome("passed", *facts)

    if parts := best.scored.beyond_the_cue(ranking.trials, name, best.row.run.sessions_train):
        survival, rest = parts
        test = against_chance(survival)
        people = rest.subjects[rest.scale].count()
        facts.append(Fact("beyond the cue", cue=name, subjects=people, metric=rest.scale, share=rest.means[rest.scale]))
        if test.too_few is None and _is_clearly_worse(rest, rest.chance):
            return Outcome("failed", Fact("follows the cue", cue=name, target=ranking.task.target), *facts)
        is_no_worse = SCORES[ranking.task.scale].lead(_score(best), cue_score) >= 0
        survives |= test.is_shown and rest.lead > 0 and is_no_worse
    return Outcome("passed" if survives else "inconclusive", *facts)


def _probe(ranking: Ranking, kind: Probe) -> Result | None:
    return next((probe for probe in ranking.probes if probe.row.run.settings.probe == kind), None)


def _without_probe(ranking: Ranking, kind: Probe) -> Outcome:
    """Say why a check that needs a probe cannot be made."""
    inputs = next((result.row.run.inputs for result in ranking.ranked if result.row.run.inputs.recipe.bands), None)
    reason = obstacle(kind, inputs.recipe.bands, inputs.channels) if inputs else None
    if reason is None:
        return Outcome("not checkable", Fact("no probe" if _scoring(ranking) else "no score to explain"))
    return Outcome("not checkable", Fact(reason))


def _repeated_by(check: Result, ranking: Ranking) -> Result | None:
    """Return the row of the same model as a probe or a control."""
    return next((result for result in ranking.ranked if result.row.model == check.row.model), None)


def _survives(probe: Result, whole: Result) -> bool:
    """Whether the probe beats chance, and keeps at least half of the lead."""
    return probe.beats_chance == "yes" and probe.scored.lead >= _HALF * whole.scored.lead


def _is_lost(probe: Result, whole: Result) -> bool:
    """Whether the probe keeps less than half of the lead, and luck does not explain its loss."""
    keeps_little = probe.scored.lead < _HALF * whole.scored.lead
    return keeps_little and estimate_difference(whole.scored, probe.scored, whole.scored.scale).is_shown


def _name(result: Result) -> str:
    row = result.row
    return row.name if row.telling and not row.control else row.run.settings.run_name or row.model


def _score(result: Result) -> float:
    return result.score(result.scored.scale)


def _merit(result: Result) -> float:
    return SCORES[result.scored.scale].sign * _score(result)


def _is_clearly_better(scored: Scored, score: float) -> bool:
    return lead_interval(scored)[0] > SCORES[scored.scale].lead(score, scored.chance)


def _is_clearly_worse(scored: Scored, score: float) -> bool:
    return lead_interval(scored)[1] < SCORES[scored.scale].lead(score, scored.chance)


def _highest(kind: str, controls: Sequence[Result]) -> Fact:
    control = max(controls, key=_merit)
    return Fact(kind, model=_name(control), score=_score(control), chance=control.scored.chance)
