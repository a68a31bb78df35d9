"""A verdict across data sets: their tests, combined by Stouffer's method as in MOABB (Jayaram and Barachant 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from statistics import fmean

import numpy as np
from scipy import special

from eegbench.comparison.columns import Column, labels_in, results_of
from eegbench.comparison.estimates import Difference, estimate_difference
from eegbench.comparison.rows import Role
from eegbench.comparison.statistics import ALPHA, holm
from eegbench.runs.naming import key_of
from eegbench.runs.run import Run

_SMALLEST_P = 1e-300


@dataclass(frozen=True)
class Lead:
    """Of one row over another, in one column."""

    difference: Difference
    subjects: int


@dataclass(frozen=True)
class Combined:
    first: str  # the label of the row that the tests favour
    second: str
    difference: float  # the weighted mean of its leads
    p: float  # two-sided
    columns: tuple[Column, ...]  # on which it rests
    sets: int  # how many different sets of people those have
    corrected_p: float = np.nan  # by Holm's method, among all combined tests

    @property
    def is_shown(self) -> bool:
        return self.corrected_p < ALPHA and self.difference > 0


def stouffer(sets: Sequence[Sequence[Lead]]) -> tuple[float, float]:
    """Return the mean lead and the combined z. Each set of people weighs by the root of their number.

    A set's columns count once, with the mean of their z. That mean varies no more than one z, whatever they share.
    """
    weights = np.sqrt([fmean(lead.subjects for lead in leads) for leads in sets])
    z = [fmean(_z(lead.difference) for lead in leads) for leads in sets]
    means = [fmean(lead.difference.mean for lead in leads) for leads in sets]
    return float(np.average(means, weights=weights)), float(weights @ z / np.linalg.norm(weights))


def _z(difference: Difference) -> float:
    return float(-np.sign(difference.mean) * special.ndtri(max(difference.p, _SMALLEST_P) / 2))


def p_of(z: float) -> float:
    return float(2 * special.ndtr(-abs(z)))


def across_data_sets(columns: Sequence[Column]) -> list[Combined]:
    """Test the pairs that at least two sets of people can tell apart."""
    tests = []
    for task in dict.fromkeys(column.ranking.task for column in columns):  # an error and an accuracy have no mean
        alike = [column for column in columns if column.ranking.task is task]
        if len(sets := sets_of_people(alike)) > 1:
            tests += [test for pair in _contrasts(alike) if (test := _combined(*pair, sets))]
    corrected = holm(np.array([test.p for test in tests], float))
    return [replace(test, corrected_p=p) for test, p in zip(tests, corrected, strict=True)]


def sets_of_people(columns: Sequence[Column]) -> list[list[Column]]:
    """Group the columns that share a recording, or a subject of the same study."""
    sets: list[tuple[set[object], list[Column]]] = []
    for column in columns:
        people = _people(column.ranking.runs[0])
        members = [column]
        for others in [each for each in sets if each[0] & people]:
            sets.remove(others)
            people |= others[0]
            members = [*others[1], *members]
        sets.append((people, members))
    return [members for _, members in sets]


def _people(run: Run) -> set[object]:
    """A study is known by its reader and its source, and by a title that the user gave it."""
    studies: list[object] = [(run.settings.dataset.target, run.source)]
    if "title" in map(key_of, run.summary.command):
        studies.append(run.title)
    return {*run.inputs.recordings.values(), *product(studies, run.splits["subject"].unique())}


def _contrasts(columns: Sequence[Column]) -> list[tuple[str, str]]:
    """As in one table: each row with its reference, each model with the best baseline, or all pairs."""
    chosen = []
    for column in columns:
        label_of = column.labels
        chosen += [
            (label_of[row], label_of[other]) for row, other in column.ranking.references.items() if other in label_of
        ]
    if chosen:
        return list(dict.fromkeys(chosen))
    labels = labels_in(columns)
    roles = {label: result.row.role for column in columns for label, result in column.results.items()}
    baselines = [label for label in labels if roles[label] is Role.BASELINE]
    if not 0 < len(baselines) < len(labels):
        return list(combinations(labels, 2))
    best = max(baselines, key=lambda label: _mean_lead(label, columns))
    return [(label, best) for label in labels if label not in baselines]


def _mean_lead(label: str, columns: Sequence[Column]) -> float:
    """Over chance. A column that lacks the row counts as none."""
    return sum(result.scored.lead for result in results_of(label, columns)) / len(columns)


def _combined(first: str, second: str, sets: Sequence[Sequence[Column]]) -> Combined | None:
    leads = [{column: lead for column in members if (lead := _lead(column, first, second))} for members in sets]
    leads = [of_a_set for of_a_set in leads if of_a_set]
    if len(leads) < 2:
        return None
    mean, z = stouffer([list(of_a_set.values()) for of_a_set in leads])
    used = tuple(column for of_a_set in leads for column in of_a_set)
    if z < 0:
        return Combined(second, first, -mean, p_of(z), used, len(leads))
    return Combined(first, second, mean, p_of(z), used, len(leads))


def _lead(column: Column, first: str, second: str) -> Lead | None:
    """A column with too few subjects or stimuli has no test to give."""
    if first not in column.results or second not in column.results:
        return None
    ranking = column.ranking
    one = column.results[first]
    other = column.results[second]
    pair = ranking.pair_of(one, other)
    difference = pair.lead_of(one) if pair else estimate_difference(one.scored, other.scored, ranking.metric)
    return None if difference.too_few else Lead(difference, ranking.subjects)
