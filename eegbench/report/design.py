"""What a study's design gives away, in words."""

from collections.abc import Mapping

from eegbench.audits.design import Design
from eegbench.errors import Findings
from eegbench.results.scores import TITLES
from eegbench.terminal import percent
from eegbench.text import listing

_SOURCES = {
    "stimulus": "from the stimulus",
    "position": "from the position",
    "previous": "from the previous label",
    "subject": "from the subject",
}


def without_eeg(design: Design, metric: str) -> str:
    """Say what each cue scores."""
    scores = {name: getattr(cue, metric) for name, cue in design.cues.items()}
    known = [f"{_SOURCES[name]} {percent(score)}%" for name, score in scores.items() if score is not None]
    text = f"{TITLES[metric].capitalize()} without EEG: {', '.join(known)}."
    if unknown := [name for name in ("stimulus", "position") if scores[name] is None]:
        text += f" The data does not tell a trial's {' or '.join(unknown)}."
    return text


def cue_finding(design: Design, name: str) -> str:
    """Say, as a clause, what a telling cue scores."""
    cue = design.cues[name]
    score = f"{percent(cue.balanced_accuracy)}% balanced accuracy"
    if_listed = ", if the files are listed in the order of recording" if design.order_assumed else ""
    return {
        "stimulus": f"the test stimuli also train, and the stimulus alone gives {score}",
        "position": f"a trial's position in the session alone gives {score}{if_listed}",
        "previous": f"labels come in runs, and repeating the previous trial's label gives {score}{if_listed}",
        "subject": f"knowing the subject alone gives {percent(cue.accuracy)}% accuracy",
    }[name]


def _remedy(design: Design, name: str) -> str:
    """Name the split that would tell a telling cue from the class."""
    if name == "stimulus" and design.stimuli_separable:
        return "split=new_stimuli would tell whether a model does more than recognise the stimulus"
    if name == "stimulus":
        return "no split can tell the class from the stimulus without two known stimuli of each class"
    if name == "subject":
        return "split=loso or metric=balanced_accuracy would tell whether a model knows more than the person"
    if design.sessions_trained:
        return "split=loso would tell the class from slow drift, if the order differs between subjects"
    return "no split can tell the class from the time in the session, since the order hardly varies"


def cue_warning(design: Design, name: str) -> str:
    return f"Without any EEG, {cue_finding(design, name)}; {_remedy(design, name)}."


def durations(seconds: Mapping[str, float]) -> str:
    return listing(f"{label} {length:.3g} s" for label, length in seconds.items())


def design_findings(design: Design) -> Findings:
    """Return what a run says of its design before it trains."""
    findings = Findings()
    telling = design.telling()
    findings.warnings += [cue_warning(design, name) for name in telling]
    if design.stimuli_trained and design.stimuli > 1 and "stimulus" not in telling:
        advice = " split=new_stimuli holds them out too." if design.stimuli_separable else ""
        findings.notes.append(f"The test stimuli also train, so the scores hold for these stimuli only.{advice}")
    if design.unequal_lengths:
        findings.warnings.append(
            f"The classes' trials differ in duration, on average {durations(design.seconds)}. Whatever depends on a "
            "trial's length, such as smoothing or drift, can give its label away. Consider cutting them to one length."
        )
    return findings
