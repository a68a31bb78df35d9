"""The wording of the checks in `comparison/checks.py`: a sentence for each kind of fact."""

from collections.abc import Callable
from dataclasses import dataclass

from eegbench.audits.artefacts import HIGH_HERTZ, LOW_HERTZ
from eegbench.audits.design import Design
from eegbench.comparison.checks import Outcome, Status
from eegbench.report.design import cue_finding, durations
from eegbench.report.words import capitalised
from eegbench.terminal import percent
from eegbench.text import counted, listing


@dataclass(frozen=True)
class Check:
    """A line of the checklist."""

    name: str
    status: Status
    sentence: str
    doubt: str = ""  # what a failed check means for the scores, as a clause


def worded(name: str, outcome: Outcome) -> Check:
    sentence = " ".join(SENTENCES[fact.kind](**fact.values) for fact in outcome.facts)
    reason = outcome.facts[0]
    doubt = DOUBTS[reason.kind](**reason.values) if outcome.status == "failed" else ""
    return Check(name, outcome.status, sentence, doubt)


def _control(model: str, score: float, chance: float) -> str:
    return f"{model} scores {percent(score)}% where chance is {percent(chance)}%"


def _cue_explains(design: Design, cue: str) -> str:
    text = f"{capitalised(cue_finding(design, cue))}."
    if design.order_assumed and cue in ("position", "previous"):
        text += " If they are not, number the trials in the manifest's column trial."
    return text


def _cue_unknown(cue: str) -> str:
    hint = "; a manifest gives it in the column stimulus" if cue == "stimulus" else ""
    return f"The data does not tell a trial's {cue}{hint}."


def _doubt_of_cue(design: Design, cue: str) -> str:
    if_listed = "if the files are listed in order, " if design.order_assumed else ""
    return {
        "stimulus": "the stimulus alone can explain them",
        "position": f"{if_listed}a trial's position in the session can explain them",
        "previous": f"{if_listed}labels come in runs, so slow drift can explain them",
        "subject": "knowing the subject can explain them",
    }[cue]


_CUES = {"stimulus": "The stimulus", "position": "A trial's position", "subject": "Knowing the subject"}

# Each takes the values of its `Fact`.
SENTENCES: dict[str, Callable[..., str]] = {
    "not recorded": lambda what: (
        f"These runs were stored by an earlier release, and have no {what}. Repeat them to check it."
    ),
    # false labels
    "no control": lambda: "No control was run. Add a run with audit.shuffle_labels=true.",
    "control beats chance": lambda **control: f"With false labels, {_control(**control)}, so something leaks.",
    "controls of an earlier release": lambda: (
        "These controls were scored on the true labels, so they show no leak. Repeat them."
    ),
    "control not testable": lambda **control: f"With false labels, {_control(**control)}; too few subjects to test it.",
    "controls at chance": lambda **control: f"With false labels, no control beats chance: {_control(**control)}.",
    # stimulus, order and subject
    "control by stimulus": lambda **control: f"With a false label for each stimulus, {_control(**control)}.",
    "cue explains": _cue_explains,
    "cue is lower": lambda design, cue, model: f"{capitalised(cue_finding(design, cue))}, clearly less than {model}.",
    "cue unknown": _cue_unknown,
    "new stimuli": lambda: "No fold trains on a stimulus that it tests.",
    "too few trials for the cue": lambda cue: (
        f"There are too few test trials to tell whether the {cue} gives the label away."
    ),
    "cue at chance": lambda cue, score: (
        f"{_CUES[cue]} alone does not clearly predict the label ({percent(score)}% balanced accuracy)."
    ),
    # muscle and eyes
    "no probe": lambda: "experiment=benchmark checks this on its best baseline.",
    "no score to explain": lambda model: f"{model} is not shown to beat chance, so there is no score to explain.",
    "too few bands": lambda: f"It needs one band below {LOW_HERTZ} Hz and one above {HIGH_HERTZ} Hz.",
    "only channels at the eyes": lambda: "Every channel lies beside the eyes.",
    "no channel at the eyes": lambda: "No channel is known to lie beside the eyes.",
    "by bands": lambda model, whole, low, high: (
        f"{model} has {percent(whole)}% balanced accuracy on all bands, {percent(low)}% below {LOW_HERTZ} Hz and "
        f"{percent(high)}% above {HIGH_HERTZ} Hz."
    ),
    "rests on the high bands": lambda: "The score rests on the high bands, where muscles show.",
    "without channels": lambda channels, model, whole, rest: (
        f"Without {listing(channels, 8)}, {model} goes from {percent(whole)}% to {percent(rest)}% balanced accuracy."
    ),
    "rests on the eyes": lambda: "The score rests on the channels beside the eyes.",
    # copies
    "overlapping trials": lambda pairs: (
        f"Trials that have signal in common fall on two sides of a fold ({counted(pairs, 'pair')})."
    ),
    "most trials too short": lambda: (
        "There is no exact copy, but most trials have too few seconds or channels to show an altered one."
    ),
    "no copy": lambda: "No tested trial has a copy, exact or altered, among those that train.",
    "some trials too short": lambda trials: f"{counted(trials, 'trial')} had too little signal to show an altered one.",
    # trial lengths
    "equal lengths": lambda: "The classes' trials last about equally long.",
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
    "cue explains": _doubt_of_cue,
    "rests on the high bands": lambda: "they rest on the high bands, where muscles show",
    "rests on the eyes": lambda: "they rest on the channels beside the eyes",
    "overlapping trials": lambda **_: "parts of the test signal also train",
    "unequal lengths, smoothed": lambda **_: "smoothing shows a trial's length, which differs between the classes",
}
