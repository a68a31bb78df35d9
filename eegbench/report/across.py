"""The verdict across data sets, in words and as across.csv."""

from collections.abc import Sequence

import pandas as pd

from eegbench.comparison.across import Combined, sets_of_people
from eegbench.comparison.statistics import ALPHA
from eegbench.core.text import counted
from eegbench.report.main_table import MainTable
from eegbench.report.words import ACCESS, p_text, points

_COLUMNS = ["first", "second", "difference", "p", "p_holm", "data_sets", "columns"]
_MOST_SENTENCES = 12


def table(tests: Sequence[Combined]) -> pd.DataFrame:
    rows = [(t.first, t.second, t.difference, t.p, t.corrected_p, t.sets, len(t.columns)) for t in tests]
    return pd.DataFrame(rows, columns=_COLUMNS)


def verdicts(tests: Sequence[Combined], main: MainTable) -> list[str]:
    if len(main.columns) < 2 or len(main.rows) < 2:
        return []
    sets = len(sets_of_people(main.columns))
    if sets < 2:
        return ["All columns share their people, so there is no verdict across data sets."]
    if not tests:
        return ["There is no verdict across data sets: no pair of rows has a test in two of them."]
    ordered = sorted(tests, key=lambda test: test.p)
    sentences = [_sentence(test, len(tests)) for test in ordered[:_MOST_SENTENCES]]
    if rest := ordered[_MOST_SENTENCES:]:
        shown = sum(test.is_shown for test in rest)
        sentences.append(f"Of {counted(len(rest), 'further pair')}, {shown} are shown to differ. See across.csv.")
    once = ", and count the columns that share their people once" if sets < len(main.columns) else ""
    sentences.append(f"These tests take the data sets to have different people{once}. They speak of these sets only.")
    used = {column for test in tests for column in test.columns}
    metrics = {column.ranking.metric for column in used}
    if metrics >= {"accuracy", "balanced_accuracy"}:
        sentences.append("Their points mix accuracy and balanced accuracy.")
    if "rmse" in metrics:
        sentences.append("A lead in RMSE is a mean over sets whose rating scales may differ.")
    if any(heading.failed for column, heading in zip(main.columns, main.headings, strict=True) if column in used):
        sentences.append("They include columns in which a check has failed.")
    return sentences


def _sentence(test: Combined, tests: int) -> str:
    is_simulated = any(column.ranking.runs[0].summary.simulated for column in test.columns)
    start = f"Across {test.sets} data sets{' that include simulated data' if is_simulated else ''}, {test.first}"
    lead = points(test.difference, test.columns[0].ranking.metric)
    if test.is_shown:
        return f"{start} is ahead of {test.second} by {lead} ({p_text(test.corrected_p)}){_unequal(test)}."
    if test.p < ALPHA <= test.corrected_p and test.difference > 0:
        return (
            f"{start} leads {test.second} by {lead} in a test of their own ({p_text(test.p)}), which the correction "
            f"for {tests} pairs weakens to {p_text(test.corrected_p)}{_unequal(test)}."
        )
    return f"{start} and {test.second} cannot be told apart ({lead}, {p_text(test.corrected_p)})."


def _unequal(test: Combined) -> str:
    """Say what the leader alone knew of the test data, in any column."""
    only_its = []
    for column in test.columns:
        ours, theirs = (column.results[label].row.run.access for label in (test.first, test.second))
        only_its += ours.beyond(theirs)
    if not only_its:
        return ""
    return f", but only {test.first} {' and '.join(ACCESS[kind] for kind in dict.fromkeys(only_its))}"
