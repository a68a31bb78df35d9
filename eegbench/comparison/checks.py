"""Is it the emotion? One function for each other thing that could explain a score.

A check takes a `Ranking`, and returns a status and the facts on which that rests. `report/checks.py` has the wording
of each kind of fact. To add a check, write its function, list it in `CHECKS`, and word its facts.
"""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from eegbench.audits.artefacts import Probe, obstacle
from eegbench.comparison import statistics
from eegbench.comparison.estimates import shared_by_subjects
from eegbench.comparison.ranking import Ranking, Result

Status = Literal["passed", "failed", "not checkable"]
_MOST = 0.5  # of a lead over chance, or of the trials


class Fact:
    """Something that a check found. `kind` chooses its sentence, and `values` fill that in."""

    def __init__(self, kind: str, **values: Any) -> None:
        self.kind = kind
        self.values = values


class Outcome:
    """If the check has failed, the first fact is the reason."""

    def __init__(self, status: Status, *facts: Fact) -> None:
        self.status = status
        self.facts = facts


def false_labels(ranking: Ranking) -> Outcome:
    controls = [control for control in ranking.controls if not control.row.by_stimulus]
    if not controls:
        return Outcome("not checkable", Fact("no control"))
    if leaking := [control for control in controls if control.beats_chance == "yes"]:
        return Outcome("failed", _highest("control beats chance", leaking))
    if not any(control.row.run.design for control in controls):
        return Outcome("not checkable", Fact("controls of an earlier release"))
    if all(control.beats_chance == "cannot tell" for control in controls):
        return Outcome("not checkable", _highest("control not testable", controls))
    return Outcome("passed", _highest("controls at chance", controls))


def stimulus(ranking: Ranking) -> Outcome:
    outcome = _cues(ranking, ["stimulus"])
    if controls := [control for control in ranking.controls if control.row.by_stimulus]:
        return Outcome(outcome.status, *outcome.facts, _highest("control by stimulus", controls))
    return outcome


def order(ranking: Ranking) -> Outcome:
    return _cues(ranking, ["position", "previous"])


def subject(ranking: Ranking) -> Outcome:
    return _cues(ranking, ["subject"])


def muscle(ranking: Ranking) -> Outcome:
    low = _probe(ranking, "low_bands")
    high = _probe(ranking, "high_bands")
    if isinstance(low, Outcome):
        return low
    if isinstance(high, Outcome):
        return high
    whole = _repeated_by(low, ranking)
    scores = Fact("by bands", model=whole.row.model, whole=_score(whole), low=_score(low), high=_score(high))
    if _loses_most(low, whole) and not _loses_most(high, whole):
        return Outcome("failed", Fact("rests on the high bands"), scores)
    return Outcome("passed", scores)


def eyes(ranking: Ranking) -> Outcome:
    probe = _probe(ranking, "without_eyes")
    if isinstance(probe, Outcome):
        return probe
    whole = _repeated_by(probe, ranking)
    kept = {channel.name for channel in probe.row.run.inputs.channels}
    dropped = [channel.name for channel in whole.row.run.inputs.channels if channel.name not in kept]
    scores = Fact("without channels", channels=dropped, model=whole.row.model, whole=_score(whole), rest=_score(probe))
    if _loses_most(probe, whole):
        return Outcome("failed", Fact("rests on the eyes"), scores)
    return Outcome("passed", scores)


def copies(ranking: Ranking) -> Outcome:
    design = ranking.design
    if design is None:
        return Outcome("not checkable", Fact("not recorded", what="search for altered copies"))
    if design.overlapping:
        return Outcome("failed", Fact("overlapping trials", pairs=design.overlapping))
    if design.too_short > _MOST * len(ranking.trials):
        return Outcome("not checkable", Fact("most trials too short"))
    if design.too_short:
        return Outcome("passed", Fact("no copy"), Fact("some trials too short", trials=design.too_short))
    return Outcome("passed", Fact("no copy"))


def trial_lengths(ranking: Ranking) -> Outcome:
    design = ranking.design
    if design is None:
        return Outcome("not checkable", Fact("not recorded", what="record of the classes' durations"))
    if not design.unequal_lengths:
        return Outcome("passed", Fact("equal lengths"))
    if any(run.inputs.recipe.smoothing != "none" for result in ranking.ranked for run in result.row.runs):
        return Outcome("failed", Fact("unequal lengths, smoothed", seconds=design.seconds))
    return Outcome("passed", Fact("unequal lengths, not smoothed", seconds=design.seconds))


CHECKS: dict[str, Callable[[Ranking], Outcome]] = {
    "false labels": false_labels,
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
    has_score = not ranking.leaky and len(ranking.ranked) > 0
    return {name: check(ranking) for name, check in CHECKS.items() if has_score or check is false_labels}


def explaining_cues(ranking: Ranking) -> list[str]:
    """Return the cues that beat luck, and reach the interval of the best row."""
    design = ranking.design
    if design is None or ranking.leaky:
        return []
    cues = []
    for name in design.telling():
        metric = "accuracy" if name == "subject" else "balanced_accuracy"
        if not getattr(design.cues[name], metric) < ranking.ranked[0].estimates[metric].low:
            cues.append(name)
    return cues


def _cues(ranking: Ranking, names: Sequence[str]) -> Outcome:
    """Check what the cues of these names score without EEG."""
    design = ranking.design
    name = names[0]
    if design is None:
        return Outcome("not checkable", Fact("not recorded", what=name))
    if explaining := [cue for cue in explaining_cues(ranking) if cue in names]:
        return Outcome("failed", Fact("cue explains", design=design, cue=explaining[0]))
    if telling := [cue for cue in design.telling() if cue in names]:
        return Outcome("passed", Fact("cue is lower", design=design, cue=telling[0], model=ranking.ranked[0].row.model))
    cue = design.cues[name]
    if cue.accuracy is None:
        return Outcome("not checkable", Fact("cue unknown", cue=name))
    if name == "stimulus" and not design.stimuli_trained:
        return Outcome("passed", Fact("new stimuli"))
    if cue.telling is None:
        return Outcome("not checkable", Fact("too few trials for the cue", cue=name))
    return Outcome("passed", Fact("cue at chance", cue=name, score=cue.balanced_accuracy))


def _probe(ranking: Ranking, kind: Probe) -> Result | Outcome:
    """Return a probe, or else why its check cannot be made."""
    models = {result.row.model for result in ranking.ranked}
    probes = [probe for probe in ranking.probes if probe.row.run.settings.probe == kind and probe.row.model in models]
    if probes and _repeated_by(probes[0], ranking).beats_chance == "yes":
        return probes[0]
    if probes:
        return Outcome("not checkable", Fact("no score to explain", model=probes[0].row.model))
    inputs = next((result.row.run.inputs for result in ranking.ranked if result.row.run.inputs.recipe.bands), None)
    reason = obstacle(kind, inputs.recipe.bands, inputs.channels) if inputs else None
    return Outcome("not checkable", Fact(reason or "no probe"))


def _repeated_by(probe: Result, ranking: Ranking) -> Result:
    return next(result for result in ranking.ranked if result.row.model == probe.row.model)


def _loses_most(probe: Result, whole: Result) -> bool:
    """Whether the probe keeps less than half of the lead over chance, and luck does not explain its loss."""
    losses = (whole.scored.leads - probe.scored.leads).dropna().to_numpy()
    p = statistics.p_value(losses, shared_by_subjects(whole.scored, probe.scored), sides=1)
    return bool(probe.scored.leads.mean() < _MOST * whole.scored.leads.mean() and p < statistics.ALPHA)


def _score(result: Result) -> float:
    return result.score("balanced_accuracy")


def _highest(kind: str, controls: Sequence[Result]) -> Fact:
    control = max(controls, key=_score)
    return Fact(kind, model=control.row.model, score=_score(control), chance=control.chance("balanced_accuracy"))
