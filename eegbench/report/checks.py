"""The wording of the checks in `comparison/checks.py`: a sentence for each kind of fact."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from eegbench.audits.artefacts import HIGH_HERTZ, LOW_HERTZ
from eegbench.audits.design import Design
from eegbench.comparison.checks import Fact, Outcome, Status
from eegbench.core.terminal import percent
from eegbench.core.text import counted
from eegbench.report.design import durations
from eegbench.report.words import amount, capitalised, title


@dataclass(frozen=True)
class Check:
    """A line of the checklist."""

    name: str
    status: Status
    sentence: str
    doubt: str = ""  # what a failed check means for the scores, as a clause


@dataclass(frozen=True)
class _Score:
    """Is written as `61.0%` or, with the format `named`, as `61.0% balanced accuracy`."""

    value: float
    metric: str

    def __format__(self, form: str) -> str:
        return amount(self.value, self.metric) + (f" {title(self.metric)}" if form == "named" else "")


def worded(name: str, outcome: Outcome, scale: str = "balanced_accuracy") -> Check:
    """`scale` is the metric of the facts' scores."""

    def values(fact: Fact) -> dict[str, Any]:
        return {key: _Score(value, scale) if key in _SCORES else value for key, value in fact.values.items()}

    sentence = " ".join(SENTENCES[fact.kind](**values(fact)) for fact in outcome.facts)
    reason = outcome.facts[0]
    doubt = DOUBTS[reason.kind](**values(reason)) if outcome.status == "failed" else ""
    return Check(name, outcome.status, sentence, doubt)


def doubts(checks: Sequence[Check]) -> list[str]:
    """Return a sentence on what the failed checks mean, if there are any."""
    clauses = "; ".join(check.doubt for check in checks if check.status == "failed")
    return [f"These scores may not measure what the labels mean: {clauses}."] if clauses else []


def _control(model: str, score: _Score, chance: _Score) -> str:
    return f"{model} scores {score} where chance is {chance}"


def _cue_unknown(cue: str) -> str:
    hint = "; a manifest gives it in the column stimulus" if cue == "stimulus" else ""
    return f"The data does not tell a trial's {cue}{hint}."


def _if_listed(design: Design) -> str:
    return "if the files are listed in order, " if design.order_assumed else ""


def _hold_stimuli_out(design: Design) -> str:
    if design.stimuli_separable:
        return "split=new_stimuli would settle it."
    return "A study with several stimuli of each class would settle it."


def _vary_the_order(design: Design) -> str:
    if design.order_assumed:
        return "If the files are not listed in order, number the trials in the manifest's column trial."
    if design.sessions_trained and not design.same_order:
        return "split=loso would settle it."
    return "More people who have the classes in another order would settle it."


def _beyond_the_cue(cue: str, subjects: int, metric: str, share: float) -> str:
    if metric != "response":
        return (
            f"On the trials where {_CUES[cue]} misleads, in {counted(subjects, 'subject')}, it has {percent(share)}%."
        )
    return (
        f"It responds {'more' if share > 0.5 else 'less'} than half as much to the rest of a rating as to the part "
        f"that {_CUES[cue]} explains."
    )


_SCORES = ("score", "chance", "whole", "low", "high", "rest")
_CUES = {
    "stimulus": "the stimulus",
    "position": "a trial's position",
    "previous": "the previous trial's label",
    "subject": "knowing the subject",
}

# Each takes the values of its `Fact`. Those named in `_SCORES` come as a `_Score`.
SENTENCES: dict[str, Callable[..., str]] = {
    "not recorded": lambda: "These runs have no record of the study's design. Repeat them to check it.",
    "no score to explain": lambda: "No model is shown to beat chance, so there is no score to explain.",
    # false labels
    "no control": lambda: "No control was run. Add a run with audit.shuffle_labels=true.",
    "control beats chance": lambda **control: f"With false labels, {_control(**control)}, so something leaks.",
    "controls of an earlier release": lambda: (
        "These controls were scored on the true labels, so they show no leak. Repeat them."
    ),
    "control not testable": lambda **control: f"With false labels, {_control(**control)}; too few subjects to test it.",
    "control": lambda **control: f"With false labels, {_control(**control)}.",
    "below the model": lambda score: f"That is clearly worse than its {score} with the true ones.",
    "control too uncertain": lambda: (
        "That shows no leak, but no model that beats chance is clearly better than its own control. More draws would "
        "settle it: seed=0,1,2 benchmark.controls=all."
    ),
    # stimulus, order and subject
    "cue unknown": _cue_unknown,
    "cue and model": lambda cue, score, model, whole: (
        f"{capitalised(_CUES[cue])} alone gives {score:named}, and {model} {whole}."
    ),
    "beyond the cue": _beyond_the_cue,
    "follows the cue": lambda cue, target: f"The model follows {_CUES[cue]}, and not the {target}.",
    "new stimuli": lambda: "No fold trains on a stimulus that it tests.",
    "stimuli are recognised": lambda **control: (
        f"With a false label for each stimulus, {_control(**control)}, so recognising the stimulus can explain "
        "the score."
    ),
    "control by stimulus": lambda **control: (
        f"With a false label for each stimulus, {_control(**control)}, which does not show that stimuli are recognised."
    ),
    "no control by stimulus": lambda: "No control with audit.shuffle_labels=stimulus was run.",
    "hold stimuli out": _hold_stimuli_out,
    "classes follow the clock": lambda design: (
        f"The classes follow the clock: a smooth trend in time gives {percent(design.trend)}% balanced accuracy, "
        "so slow drift can explain the score."
    ),
    "trend": lambda score: f"A smooth trend in time gives {score}.",
    "vary the order": _vary_the_order,
    "subject gives accuracy": lambda score: f"Knowing the subject alone gives {score} accuracy.",
    "only the subject": lambda model: f"{model} does not beat chance within subjects.",
    "rank by balanced accuracy": lambda: "metric=balanced_accuracy would settle it.",
    # muscle and eyes
    "no probe": lambda: "experiment=benchmark checks this on its best baseline, if that beats chance.",
    "too few bands": lambda: f"It needs one band below {LOW_HERTZ} Hz and one above {HIGH_HERTZ} Hz.",
    "only channels at the eyes": lambda: "Every channel lies beside the eyes, so this montage cannot tell.",
    "no channel at the eyes": lambda: "This montage cannot show the eyes: it has no EOG, and no channel beside them.",
    "by bands": lambda model, whole, low, high: (
        f"{model} has {whole:named} on all bands, {low} below {LOW_HERTZ} Hz and {high} above {HIGH_HERTZ} Hz."
    ),
    "rests on the high bands": lambda: "The score rests on the high bands, where muscles show.",
    "not shown on the low bands": lambda: (
        "It is not shown to survive on the low bands. More subjects, or a recording of the muscles, would settle it."
    ),
    "eyes regressed": lambda model, whole, rest: (
        f"With the eyes regressed out, {model} goes from {whole} to {rest:named}."
    ),
    "already regressed": lambda model, score: f"{model} has its {score:named} with the eyes regressed out.",
    "channels dropped": lambda model, whole, rest: (
        f"Without the channels beside the eyes, {model} goes from {whole} to {rest:named}."
    ),
    "eyes alone": lambda score: f"The eyes alone give {score}.",
    "rests on the eyes": lambda: "The score rests on the eyes.",
    "eyes reach the other channels": lambda: (
        "Blinks reach the other channels too. A benchmark on the signals would regress them out, and so settle it."
    ),
    "eyes score higher": lambda: (
        "That is better than the model, so a trace of them may suffice. Trials without eye movements would settle it."
    ),
    "not shown without the eyes": lambda: "The score is not shown to survive. More subjects would settle it.",
    # copies
    "overlapping trials": lambda pairs: (
        f"Trials that have signal in common fall on two sides of a fold ({counted(pairs, 'pair')})."
    ),
    "altered copies allowed": lambda: (
        "There is no exact copy. quality.allow_alike turns off the search for altered ones."
    ),
    "most trials too short": lambda: (
        "There is no exact copy, but most trials have too few seconds or channels to show an altered one."
    ),
    "no copy": lambda: "No tested trial has a copy, exact or altered, among those that train.",
    "some trials too short": lambda trials: f"{counted(trials, 'trial')} had too little signal to show an altered one.",
    # trial lengths
    "equal lengths": lambda: "A trial's length does not tell its label.",
    "unequal lengths, smoothed": lambda seconds: (
        f"The classes' trials differ in duration ({durations(seconds)}), and smoothing can show that to a model."
    ),
    "unequal lengths, not smoothed": lambda seconds: (
        f"The classes' trials differ in duration ({durations(seconds)}), but no features are smoothed, which would "
        "show it."
    ),
}

# For each fact that can fail a check, how it ends "These scores may not measure what the labels mean: ...".
DOUBTS: dict[str, Callable[..., str]] = {
    "control beats chance": lambda **_: "a model beats chance with false labels",
    "stimuli are recognised": lambda **_: "the stimulus alone can explain them",
    "follows the cue": lambda cue, target: f"the model follows {_CUES[cue]}",
    "classes follow the clock": lambda design: (
        f"{_if_listed(design)}a trial's position in the session can explain them"
    ),
    "only the subject": lambda **_: "knowing the subject can explain them",
    "rests on the high bands": lambda: "they rest on the high bands, where muscles show",
    "rests on the eyes": lambda: "they rest on the eyes",
    "overlapping trials": lambda **_: "parts of the test signal also train",
    "unequal lengths, smoothed": lambda **_: "smoothing shows a trial's length, which differs between the classes",
}
