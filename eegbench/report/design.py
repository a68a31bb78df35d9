"""What a study's design gives away, in words."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from eegbench.audits.design import Design
from eegbench.comparison.ranking import Ranking
from eegbench.core.errors import Findings
from eegbench.core.terminal import percent
from eegbench.core.text import listing
from eegbench.report.words import amount, capitalised, figure, title
from eegbench.tasks.scores import SCORES

_SOURCES = {
    "stimulus": "from the stimulus",
    "position": "from the position",
    "previous": "from the previous label",
    "subject": "from the subject",
}
_OF_RATINGS = _SOURCES | {"position": "from a trend in time", "previous": "from the nearest training trial"}
_MEANS = {
    "training": "the mean of the training ratings",
    "person": "each person's own training mean",
    "both": "a blend of each person's own training mean and everyone's",
}


def meaning_of_chance(design: Design | None) -> list[str]:
    if not (design and design.chance_from):
        return []
    return [f"Chance is the RMSE of the best mean that can be had without EEG: {_MEANS[design.chance_from]}."]


def cues_above_chance(design: Design | None, metric: str, chance: float) -> dict[str, float]:
    """Return the scores of the cues that are worth a reader's time: better than chance, and not known to be luck."""
    scores = {}
    for name, cue in design.cues.items() if design else ():
        score = cue.score(metric)
        if score is not None and cue.telling is not False and SCORES[metric].lead(score, chance) > 0:
            scores[name] = score
    return {name: score for name, score in scores.items() if figure(score, metric) != figure(chance, metric)}


def without_eeg(design: Design, metric: str, only: Collection[str] = ()) -> str:
    """Say what each cue scores, or `only` some."""
    scores = {name: cue.score(metric) for name, cue in design.cues.items() if name in only or not only}
    sources = _OF_RATINGS if design.chance_from else _SOURCES
    known = [f"{sources[name]} {amount(score, metric)}" for name, score in scores.items() if score is not None]
    text = f"{capitalised(title(metric))} without EEG: {', '.join(known)}."
    if unknown := [name for name in ("stimulus", "position") if name in scores and scores[name] is None]:
        text += f" The data does not tell a trial's {' or '.join(unknown)}."
    return text


def best_cue(ranking: Ranking) -> tuple[str, float] | None:
    """Return the cue that scores best, with its score, if any is above chance."""
    design = ranking.design
    if design is None:
        return None
    above = cues_above_chance(design, ranking.metric, ranking.ranked[0].chance(ranking.metric))
    return replace(design, cues={name: design.cues[name] for name in above}).best_cue(ranking.metric)


def limits(design: Design) -> list[str]:
    """Say, once, what the design leaves open whatever a model does. The checklist has the evidence and the advice."""
    telling = design.telling()
    if_listed = ", if the files are listed in the order of recording" if design.order_assumed else ""
    scale = "rmse" if design.chance_from else "balanced_accuracy"
    scores = {name: f"{amount(design.cues[name].score(scale), scale)} {title(scale)}" for name in telling}
    clauses = []
    if "stimulus" in telling:
        clauses.append(f"the test stimuli also train, and the stimulus alone gives {scores['stimulus']}")
    if "position" in telling:
        fixed = "the order hardly varies, and " if design.same_order else ""
        clauses.append(f"{fixed}a trial's position in the session alone gives {scores['position']}{if_listed}")
    if "previous" in telling:
        repeated = "nearest training trial's" if design.chance_from else "previous trial's"
        clauses.append(f"labels come in runs, and repeating the {repeated} label gives {scores['previous']}{if_listed}")
    if "subject" in telling:
        clauses.append(f"knowing the subject alone lifts plain accuracy to {percent(design.cues['subject'].accuracy)}%")
    if not clauses:
        return []
    return [f"A limit of the design: without any EEG, {'; '.join(clauses)}.{_other_split(design)}"]


def _other_split(design: Design) -> str:
    """Name one split that would close a gap, if there is any."""
    telling = design.telling()
    if "stimulus" in telling and design.stimuli_separable:
        return " split=new_stimuli would tell whether a model does more than recognise the stimulus."
    if design.sessions_trained and ("subject" in telling or not design.same_order):
        return " split=loso would test people whose sessions do not train."
    return ""


def durations(seconds: Mapping[str, float]) -> str:
    return listing(f"{label} {length:.3g} s" for label, length in seconds.items())


def design_findings(design: Design) -> Findings:
    """Return what a run says of its design before it trains."""
    findings = Findings()
    telling = design.telling()
    findings.warnings += limits(design)
    if design.stimuli_trained and design.stimuli > 1 and "stimulus" not in telling:
        advice = " split=new_stimuli holds them out too." if design.stimuli_separable else ""
        findings.notes.append(f"The test stimuli also train, so the scores hold for these stimuli only.{advice}")
    if design.unequal_lengths:
        findings.warnings.append(
            f"The classes' trials differ in duration, on average {durations(design.seconds)}. Whatever depends on a "
            "trial's length, such as smoothing or drift, can give its label away. Consider cutting them to one length."
        )
    return findings
