"""Small pieces of wording that several parts of a report share."""

from math import isnan

from eegbench.comparison.evidence import Evidence
from eegbench.comparison.statistics import ALPHA
from eegbench.core.text import counted
from eegbench.training.budget import Budget, InSteps

Table = tuple[list[str], list[list[str]], int]  # header, rows, and how many leading columns are text

ACCESS = {
    "own_statistics": "saw the tested subject's unlabelled data (transductive)",
    "calibration": "saw the tested subject's calibration trials",
    "calibration_labels": "trained on the tested subject's calibration trials",
    "unlabelled_samples": "could train on the tested subject's unlabelled samples (transductive)",
    "eye_weights": "had the eyes regressed out with weights from all of the subject's unlabelled data (transductive)",
    "labelled_trials": "trained on other trials of the tested subject",
    "median_threshold": "trained on labels whose threshold, the subject's median, depends on the test ratings too",
    "pretrained": "started from pretrained weights",
    "extra_features": "had the features that belong to no electrode",
    "whole_trial_smoothing": "had its features smoothed over the whole trial",
    "causal_smoothing": "had its features smoothed with earlier windows",
    "resting_baseline": "had each trial's resting baseline",
}
"""What each field of `Access` says of a model."""


def p_number(p: float) -> str:
    if p < 0.001:
        return "< 0.001"
    return f"{p:.3f}" if p < 0.01 or round(p, 2) == ALPHA else f"{p:.2f}"


def p_text(p: float) -> str:
    return f"p {p_number(p)}" if p < 0.001 else f"p = {p_number(p)}"


def span(low: float, high: float) -> str:
    """Write an interval in %, to follow its mean."""
    return "" if isnan(low) else f" [{100 * low:z.1f}, {100 * high:z.1f}]"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def describe_budget(budget: Budget) -> str:
    return counted(budget.steps, "step") if isinstance(budget, InSteps) else counted(budget.epochs, "epoch")


def describe_evidence(evidence: Evidence | None, *, for_a_paper: bool = False) -> str:
    """Say on what the rows are scored."""
    if evidence is None:
        return ""
    row, decides = ("model", "decided") if for_a_paper else ("row", "decides")
    if evidence.exact:
        text = f"Every {row} {decides} on the same {evidence.seconds:g} s stretches of the same trials."
    else:
        text = (
            f"No stretch that fits the trials is covered wholly by every {row}'s samples, so each {row} {decides} on "
            f"those that lie inside the same {evidence.seconds:g} s."
        )
    if evidence.trials_left_out:
        text += f" Left out: {counted(evidence.trials_left_out, 'test trial')} without such a stretch."
    return text
