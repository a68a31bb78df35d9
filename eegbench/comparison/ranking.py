"""One table of a comparison: its rows in order, each with its estimates, and the tests between them."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from eegbench.audits.design import Design
from eegbench.comparison import conditions
from eegbench.comparison.estimates import (
    ChanceTest,
    Difference,
    Estimate,
    against_chance,
    estimate_difference,
    estimate_score,
)
from eegbench.comparison.evidence import Evidence
from eegbench.comparison.learning import Learning, learning_of
from eegbench.comparison.references import Reference, references_of, rows_called
from eegbench.comparison.rows import Role, Row, Tuned, rows_of, usual_metric
from eegbench.comparison.scored import Scored, ScoredRuns
from eegbench.comparison.statistics import ALPHA, holm
from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.runs.run import Run
from eegbench.tasks.registry import Task
from eegbench.tasks.scores import SCORES

BeatsChance = Literal["yes", "no", "cannot tell"]
_RANKED = (Role.MODEL, Role.BASELINE)


@dataclass(frozen=True, eq=False)
class Result:
    """What one row has scored."""

    row: Row
    scored: Scored
    estimates: dict[str, Estimate]  # by metric
    learning: Learning
    chance_test: ChanceTest
    corrected_p: float = np.nan  # of that test by Holm's method, among the rows of its kind
    seed_deviations: dict[str, float] = field(default_factory=dict)  # by metric; empty with a single seed

    @property
    def beats_chance(self) -> BeatsChance:
        """Whether its own interval says so. Other rows have no part in that."""
        if self.chance_test.too_few or np.isnan(self.chance_test.p):
            return "cannot tell"
        return "yes" if self.chance_test.is_shown else "no"

    @property
    def beats_chance_among_all(self) -> bool:
        """Whether it still does once we allow for the number of rows of its kind."""
        return self.beats_chance == "yes" and self.corrected_p < ALPHA

    @cached_property
    def seconds(self) -> float:
        """How much EEG it has for one decision."""
        return float(self.scored.means["decision_seconds"])

    def score(self, metric: str) -> float:
        return self.estimates[metric].mean

    def chance(self, metric: str) -> float:
        return float(self.scored.means[SCORES[metric].chance])


@dataclass(frozen=True)
class Pair:
    first: Result  # the one with the better score
    second: Result
    difference: Difference
    corrected_p: float  # by Holm's method, among the table's pairs
    metric: str

    @property
    def first_is_ahead(self) -> bool:
        return self.difference.is_shown and self.corrected_p < ALPHA

    def lead_of(self, result: Result) -> Difference:
        """Return the difference as one of the two has it."""
        return self.difference if result.row is self.first.row else self.difference.reversed()


@dataclass(frozen=True)
class Ranking:
    """Runs on the same data, labels and test trials."""

    runs: Sequence[Run]
    metric: str  # by which rows are ranked and tested
    evidence: Evidence | None  # None for leaky runs
    positive_class: str | None
    results: list[Result]  # the best first, then the settings that were `tried`, and the controls last
    probes: list[Result]
    pairs: list[Pair]
    references: dict[Row, Row] = field(default_factory=dict)  # what each row is set against, if the user has chosen

    def contrast(self, result: Result) -> Pair | None:
        """Return the test of a row against its reference, or else the best baseline, or else the best row."""
        usual = self.best_baseline or self.ranked[0]
        other = self.references.get(result.row) if self.references else usual.row
        return self._pairs_by_rows.get(frozenset((result.row, other)))

    def pair_of(self, one: Result, other: Result) -> Pair | None:
        return self._pairs_by_rows.get(frozenset((one.row, other.row)))

    @cached_property
    def _pairs_by_rows(self) -> dict[frozenset[Row | None], Pair]:
        return {frozenset((pair.first.row, pair.second.row)): pair for pair in self.pairs}

    @property
    def task(self) -> Task:
        return self.runs[0].task

    @property
    def leaky(self) -> bool:
        return self.runs[0].summary.leaky

    @property
    def ranked(self) -> list[Result]:
        return [result for result in self.results if result.row.role in _RANKED]

    @property
    def tried(self) -> list[Result]:
        """The settings for which a tuned row stands, by their validation score. No test or check rests on them."""
        return [result for result in self.results if result.row.role is Role.TRIED]

    @property
    def controls(self) -> list[Result]:
        return [result for result in self.results if result.row.role is Role.CONTROL]

    @cached_property
    def best_baseline(self) -> Result | None:
        """What the models are tested against, if there are both baselines and other models."""
        return _best_baseline(self.ranked)

    @property
    def subjects(self) -> int:
        return len(self.results[0].scored.subjects)

    @property
    def design(self) -> Design | None:
        """That of the study with its true labels, if any run has recorded it."""
        return self._described_run.design if self._described_run else None

    @property
    def trials(self) -> pd.DataFrame:
        """The study's trials as in study.csv, with their true labels. It is empty where `design` is None."""
        return self._described_run.trials if self._described_run else pd.DataFrame()

    @property
    def _described_run(self) -> Run | None:
        return next((run for result in self.ranked for run in result.row.runs if run.design), None)


def rankings(
    sources: Sequence[str | Path | Run],
    findings: Findings,
    *,
    seconds: float | None = None,
    metric: str | None = None,
    tuned: Tuned = "no",
    baselines: Collection[str] = (),
    references: Sequence[Reference] = (),
) -> list[Ranking]:
    """Load runs, and rank each set of them that may be ranked together.

    The arguments are those of `rank`, except that `references` are names or runs.
    """
    if seconds is not None and not 1e-3 <= seconds < np.inf:
        raise UserError(f"--seconds {seconds:g} is not a length of time.")
    groups = conditions.alike(conditions.load(sources, findings), findings)
    allowed = dict.fromkeys(name for runs in groups for name in runs[0].task.rankable)
    if metric not in (None, *allowed):
        raise UserError(f"--metric {metric} is not allowed. {suggestion(metric, allowed)}")
    chosen = []
    if references:
        tables = [rows_of(runs, Findings(), usual_metric(runs, metric), tuned, baselines) for runs in groups]
        chosen = rows_called(references, tables)
    ranked_groups = [
        rank(runs, findings, seconds=seconds, metric=metric, tuned=tuned, baselines=baselines, references=chosen)
        for runs in groups
    ]
    if chosen and any(ranking.pairs and not ranking.references for ranking in ranked_groups):
        findings.notes.append("A table that lacks the reference has the tests of all its pairs.")
    return ranked_groups


def rank(
    runs: Sequence[Run],
    findings: Findings,
    *,
    seconds: float | None = None,
    metric: str | None = None,
    tuned: Tuned = "no",
    baselines: Collection[str] = (),
    references: Sequence[Row] = (),
) -> Ranking:
    """Score, order and test runs that were made under the same `Conditions`.

    Parameters
    ----------
    runs : sequence of Run
    findings : Findings
        Gets a note on what is left out.
    seconds : float or None
        The stretch on which all rows decide. By default it is the shortest that fits.
    metric : str or None
        By default, or if it is of another task, the runs' own.
    tuned : {"no", "also", "only"}
        Whether each model gets a tuned row, and whether that replaces the settings among which it chooses.
    baselines : collection of str
        Names of models. The best of them is tested against each other model, in place of all pairs.
    references : sequence of Row
        Of this table or another. Each other row is tested against the most similar of them, and no other.
    """
    metric = usual_metric(runs, metric)
    scored_runs = ScoredRuns(runs, seconds, metric)
    everything = [_result(row, scored_runs, metric) for row in rows_of(runs, findings, metric, tuned, baselines)]
    results = [result for result in everything if result.row.role is not Role.PROBE]
    against = references_of([result.row for result in results], references)
    if runs[0].summary.leaky:  # they are never ranked
        results = _corrected(results)
        pairs: list[Pair] = []
    else:
        results, pairs = tested(results, metric, against)
    return Ranking(
        runs=runs,
        metric=metric,
        evidence=scored_runs.evidence,
        positive_class=scored_runs.positive,
        results=results,
        probes=[result for result in everything if result.row.role is Role.PROBE],
        pairs=pairs,
        references=against,
    )


def tested(
    results: list[Result], metric: str, references: Mapping[Row, Row] | None = None
) -> tuple[list[Result], list[Pair]]:
    """Correct the rows' tests against chance, put them in order, and test their pairs."""

    def place(result: Result) -> tuple[bool, bool, float]:
        is_tried = result.row.role is Role.TRIED
        score = result.scored.means["validation"] if is_tried else result.score(metric)
        return result.row.role is Role.CONTROL, is_tried, -SCORES[metric].sign * score

    results = sorted(_corrected(results), key=place)
    ranked = [result for result in results if result.row.role in _RANKED]
    return results, _pairs(ranked, metric, references or {})


def _result(row: Row, scored_runs: ScoredRuns, metric: str) -> Result:
    scored = scored_runs.scored(row)
    measures = scored.task.metrics if scored_runs.positive is None else (*scored.task.metrics, "positive_f1")
    return Result(
        row=row,
        scored=scored,
        estimates={measure: estimate_score(scored, measure) for measure in measures},
        learning=learning_of(row, metric, scored.chance),
        chance_test=_chance_test(row, scored, scored_runs),
        seed_deviations=scored_runs.seed_deviations(row),
    )


def _chance_test(row: Row, scored: Scored, scored_runs: ScoredRuns) -> ChanceTest:
    if row.run.summary.leaky and not row.control:
        return ChanceTest(np.nan)
    test = against_chance(scored)
    if row.control and len(row.seeds) > 1:  # a leak shows in every draw of false labels, and luck in one
        draws = sorted(row.seeds, key=lambda draw: scored_runs.scored(replace(row, seeds=[draw])).lead)
        without_the_luckiest = against_chance(scored_runs.scored(replace(row, seeds=draws[:-1])))
        return replace(test, p=max(test.p, without_the_luckiest.p))
    return test


def _corrected(results: list[Result]) -> list[Result]:
    """Correct the tests against chance among the models, and apart from them among each kind of control.

    A model that reads no EEG is no candidate for beating chance, and so does not raise the bar for the others.
    Nor do the settings for which a tuned row stands.
    """
    families = defaultdict(list)
    for result in results:
        run = result.row.run
        if not np.isnan(result.chance_test.p):
            families[run.settings.shuffle_labels, run.model_traits.reads_eeg, result.row.role is Role.TRIED].append(
                result
            )
    corrected: dict[Result, float] = {}
    for family in families.values():
        corrected |= dict(zip(family, holm(np.array([result.chance_test.p for result in family])), strict=True))
    return [replace(result, corrected_p=corrected.get(result, np.nan)) for result in results]


def _best_baseline(ranked: list[Result]) -> Result | None:
    baselines = [result for result in ranked if result.row.role is Role.BASELINE]
    return baselines[0] if 0 < len(baselines) < len(ranked) else None


def _pairs(ranked: list[Result], metric: str, references: Mapping[Row, Row]) -> list[Pair]:
    """Test all pairs, or each row against its reference or the best baseline."""
    chosen = list(combinations(ranked, 2))
    if references:
        chosen = [(a, b) for a, b in chosen if references.get(a.row) is b.row or references.get(b.row) is a.row]
    elif baseline := _best_baseline(ranked):
        chosen = [(a, b) for a, b in chosen if baseline in (a, b) and a.row.role is not b.row.role]
    differences = [estimate_difference(a.scored, b.scored, metric, tests=len(chosen)) for a, b in chosen]
    corrected = holm(np.array([difference.p for difference in differences], float))
    return [
        Pair(a, b, difference, p, metric) for (a, b), difference, p in zip(chosen, differences, corrected, strict=True)
    ]
