"""Small pieces of wording that several parts of a report share."""

from collections import Counter
from collections.abc import Sequence
from math import isnan

import numpy as np

from eegbench.comparison.evidence import Evidence
from eegbench.comparison.statistics import ALPHA
from eegbench.core.terminal import percent
from eegbench.core.text import counted, listing
from eegbench.features.layout import Layout
from eegbench.tasks.registry import CLASSIFICATION, Task
from eegbench.tasks.scores import SCORES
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


def without_empty_columns(header: Sequence[str], rows: Sequence[Sequence[str]], left: int) -> Table:
    kept = [place for place in range(len(header)) if any(row[place] not in ("", "-") for row in rows)]
    cells = [[row[place] for place in kept] for row in rows]
    return [header[place] for place in kept], cells, sum(place < left for place in kept)


def factor(metric: str) -> int:
    """By which a score is multiplied to be shown."""
    return 100 if SCORES[metric].is_share else 1


def figure(value: float | None, metric: str) -> str:
    """Write a score for a table, whose heading has the unit."""
    if SCORES[metric].is_share or value is None or isnan(value):
        return percent(value)
    return f"{value:z.3f}"


def with_deviation(mean: float | None, deviation: float | None, metric: str) -> str:
    """Scores that are pooled over subjects have no deviation."""
    if deviation is None or isnan(deviation):
        return figure(mean, metric)
    return f"{figure(mean, metric)} ± {figure(deviation, metric)}"


def unit(metric: str) -> str:
    return "%" if SCORES[metric].is_share else ""


def amount(value: float | None, metric: str) -> str:
    """Write a score for a sentence."""
    return figure(value, metric) + unit(metric)


def points(difference: float, metric: str) -> str:
    return f"{figure(difference, metric)} {'points' if SCORES[metric].is_share else 'in ' + title(metric)}"


def signed(difference: float, metric: str) -> str:
    text = figure(difference, metric)
    return text if text.startswith("-") else f"+{text}"


def title(metric: str) -> str:
    return SCORES[metric].title


def heading(name: str, metric: str) -> str:
    return f"{name} {unit(metric)}".strip()


def axis(metric: str) -> str:
    return f"{title(metric)} (%)" if SCORES[metric].is_share else title(metric)


def span(low: float, high: float, metric: str = "accuracy") -> str:
    """Write an interval, to follow its mean."""
    return "" if isnan(low) else f" [{figure(low, metric)}, {figure(high, metric)}]"


def describe_targets(layout: Layout, answers: Sequence[str | float]) -> dict[str, str]:
    """Return a line for the terminal, by its heading."""
    if layout.task == "regression":
        ratings = np.array(answers, float)
        spread = (
            f"from {ratings.min():g} to {ratings.max():g}; mean {ratings.mean():.3g}, deviation {ratings.std():.3g}"
        )
        return {"rating": f"{layout.classes[0]}, {spread}"}
    trials = Counter(answers)
    return {"classes": listing(f"{name} ({trials[name]})" for name in layout.classes)}


def first_trials(count: int, task: Task) -> str:
    return counted(count, "trial") + (" of each class" if task is CLASSIFICATION else "")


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
