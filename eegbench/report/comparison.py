"""What `compare` returns: each `Ranking` as pandas tables and sentences."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from eegbench.comparison import decision
from eegbench.comparison.across import Combined, across_data_sets
from eegbench.comparison.checks import run_checks
from eegbench.comparison.columns import columns_of
from eegbench.comparison.conditions import split_name
from eegbench.comparison.ranking import Pair, Ranking, Result, rankings
from eegbench.comparison.references import Reference
from eegbench.comparison.rows import Tuned
from eegbench.core.errors import Findings
from eegbench.core.text import counted
from eegbench.report import across, verdicts
from eegbench.report.checks import Check, doubts, worded
from eegbench.report.design import best_cue
from eegbench.report.main_table import MainTable, dataset_names, parameters_of
from eegbench.report.words import describe_evidence
from eegbench.runs import naming
from eegbench.runs.run import Run

_OF_PAIRS = [
    "first",
    "second",
    "difference",
    "low",
    "high",
    "effect_size",
    "p",
    "p_holm",
    "detectable",
    "unequal",
    "p_wilcoxon",
]


@dataclass(eq=False)
class Group:
    """One table: runs on the same data, labels and test trials. Scores are fractions, or in the ratings' unit."""

    title: str
    differs: str  # from the first group, in words
    models: pd.DataFrame
    pairs: pd.DataFrame
    subjects: pd.DataFrame  # the metric: a row for each subject and a column for each model
    verdicts: list[str]
    runs: dict[str, list[Run]]
    metric: str = "accuracy"  # by which rows are ranked and tested
    evidence: str = ""  # on what they are scored, in words
    positive_class: str | None = None
    checks: list[Check] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)  # those of the verdicts that belong in the shortest answer
    recommendation: list[str] = field(default_factory=list)  # of a benchmark
    final_command: str | None = None  # that trains the recommended model on all the data
    ranking: Ranking = field(init=False, repr=False)  # the numbers of which all the above is a view

    @classmethod
    def of(cls, ranking: Ranking, reference: Run) -> "Group":
        """`reference` is a run of the comparison's first group."""
        results = ranking.results
        group = cls(
            title=_title(ranking),
            differs=verdicts.other_conditions(ranking.runs[0], reference),
            models=pd.DataFrame([_model_row(result, ranking) for result in results]),
            pairs=pd.DataFrame([_pair_row(pair) for pair in ranking.pairs], columns=_OF_PAIRS),
            subjects=pd.DataFrame({result.row.name: result.scored.subjects[ranking.metric] for result in results}),
            verdicts=verdicts.all_verdicts(ranking),
            runs={result.row.name: result.row.runs for result in results},
            metric=ranking.metric,
            evidence=describe_evidence(ranking.evidence),
            positive_class=ranking.positive_class,
            checks=[worded(name, outcome, ranking.task.scale) for name, outcome in run_checks(ranking).items()],
            caveats=verdicts.caveats(ranking),
        )
        group.ranking = ranking
        return group

    @property
    def winner(self) -> str | None:
        """The row that is ahead of each other one, if any is."""
        best = decision.winner(self.ranking)
        return best.row.name if best else None

    @property
    def reference(self) -> Run:
        """A run that describes the study: the best row's, unless only another knows the design."""
        runs = [self.runs[name][0] for name in self.models["model"]]
        return next((run for run in runs if run.design and not run.summary.shuffled_labels), runs[0])

    @property
    def without_eeg(self) -> tuple[str, float] | None:
        """The cue that scores best, with its score, if any is above chance."""
        return best_cue(self.ranking)

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if check.status == "failed"]

    @property
    def answer(self) -> list[str]:
        """The recommendation or else the main verdicts. Either starts with what a failed check means."""
        return self.recommendation or [*doubts(self.checks), *verdicts.all_verdicts(self.ranking, brief=True)]

    @property
    def headline(self) -> list[str]:
        """The start of the `answer`, and every sign of a leak."""
        return list(dict.fromkeys([*self.answer[: 2 if self.failed else 1], *verdicts.about_controls(self.ranking)]))


@dataclass
class Comparison:
    """The result of `compare` or `benchmark`.

    Attributes
    ----------
    groups : list of Group
        One for each set of runs that may be ranked together, with its `checks`.
    notes : list of str
        What was left out, and why.
    recommendation : list of str
        Which model to use. Only a benchmark has one.
    final_command : str or None
        The command that trains the recommended model on all the data. With several groups, each has its own.
    main_table : DataFrame
        A row for each model, with its scores for each data set and split.
    across : DataFrame
        The tests across data sets, of which `across_verdicts` are the sentences.
    models, pairs, subjects : DataFrame
        The tables of all groups. The column `group` counts from 1.
    verdicts : list of str
    """

    groups: list[Group]
    notes: list[str]
    recommendation: list[str] = field(default_factory=list)
    final_command: str | None = None

    @classmethod
    def of(cls, rankings: Sequence[Ranking], notes: list[str]) -> "Comparison":
        return cls([Group.of(ranking, reference=rankings[0].runs[0]) for ranking in rankings], notes)

    @cached_property
    def main(self) -> MainTable:
        columns = columns_of([group.ranking for group in self.groups])
        return MainTable.of(columns, {column: self.group_of(column.ranking).checks for column in columns})

    def group_of(self, ranking: Ranking) -> Group:
        return next(group for group in self.groups if group.ranking is ranking)

    def heading_of(self, group: Group) -> str:
        """Return what the main table calls a group, or its title if it has no column there."""
        places = zip(self.main.columns, self.main.headings, strict=True)
        return next((str(heading) for column, heading in places if column.ranking is group.ranking), group.title)

    @cached_property
    def combined(self) -> list[Combined]:
        return across_data_sets(self.main.columns)

    @property
    def main_table(self) -> pd.DataFrame:
        return self.main.numbers()

    @property
    def across(self) -> pd.DataFrame:
        return across.table(self.combined)

    @cached_property
    def across_verdicts(self) -> list[str]:
        return across.verdicts(self.combined, self.main)

    @property
    def models(self) -> pd.DataFrame:
        return self._numbered(group.models for group in self.groups)

    @property
    def pairs(self) -> pd.DataFrame:
        return self._numbered(group.pairs for group in self.groups)

    @property
    def subjects(self) -> pd.DataFrame:
        return self._numbered(
            group.subjects.melt(var_name="model", value_name=group.metric, ignore_index=False).reset_index()
            for group in self.groups
        )

    def _numbered(self, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
        """Join a table of each group, and say in each row which group, data set and split it is of."""
        rankings = [group.ranking for group in self.groups]
        placed = [
            table.assign(dataset=dataset, split=table.get("split", split_name(ranking.runs)))
            for table, ranking, dataset in zip(tables, rankings, dataset_names(rankings), strict=True)
        ]
        return pd.concat(dict(enumerate(placed, 1)), names=["group"]).reset_index("group").reset_index(drop=True)

    @property
    def verdicts(self) -> list[str]:
        return [sentence for group in self.groups for sentence in group.verdicts]


def compare(
    sources: Sequence[str | Path | Run],
    *,
    seconds: float | None = None,
    metric: str | None = None,
    tuned: Tuned = "no",
    baselines: Collection[str] = (),
    references: Sequence[Reference] = (),
) -> Comparison:
    """Compare runs, given as run folders or as folders under which they lie. The keywords are those of `rank`."""
    findings = Findings()
    tables = rankings(
        sources, findings, seconds=seconds, metric=metric, tuned=tuned, baselines=baselines, references=references
    )
    return Comparison.of(tables, findings.notes)


def _title(ranking: Ranking) -> str:
    run = ranking.runs[0]
    split = split_name(ranking.runs) + (" (leaky)" if ranking.leaky else "")
    sizes = f"{counted(ranking.subjects, 'subject')}, {counted(run.summary.folds_done, 'fold')}"
    return f"{naming.marked(run.title, run.summary.simulated)}, {split}: {sizes}"


def _model_row(result: Result, ranking: Ranking) -> dict[str, object]:
    """Return a row of models.csv."""
    metric = ranking.metric
    row = result.row
    means = result.scored.means
    plain = ranking.task.plain
    cells: dict[str, object] = {"model": row.name, "subjects": len(result.scored.subjects), "seeds": len(row.seeds)}
    for name, estimate in result.estimates.items():
        cells[name] = estimate.mean
        cells[f"{name}_std"] = estimate.deviation
        cells[f"{name}_low"] = estimate.low
        cells[f"{name}_high"] = estimate.high
    peek_gaps = [run.summary.peek_gap for run in row.runs if run.summary.peek_gap is not None]
    return cells | {
        "chance": result.chance(metric),
        "p_chance": result.chance_test.p,
        "beats_chance": result.beats_chance,
        "peek_gap": np.mean(peek_gaps) if peek_gaps and not row.among else np.nan,
        "control": row.control,
        "marks": ", ".join(dict.fromkeys(mark for run in row.runs for mark in run.marks)),
        **means[["decision_seconds", "own_seconds", f"own_{plain}", f"trial_{plain}", "fold_seconds"]],
        "kind": row.model,
        "by_stimulus": row.by_stimulus,
        **means.filter(["balanced_chance"]),
        "steps": result.learning.steps,
        f"train_{plain}": result.learning.fit_score,
        "late_rise": result.learning.late_rise,
        "p_chance_holm": result.corrected_p,
        "role": row.role.value,
        **means[[f"{length}_{name}" for name in ranking.task.at_other_lengths[1:] for length in ("own", "trial")]],
        "dataset": row.run.title,
        "split": row.run.settings.split.name,
        "parameters": parameters_of(row),
        "validation": means["validation"],
        **{f"{name}_seed_std": result.seed_deviations.get(name, np.nan) for name in result.estimates},
        **_against_the_reference(result, ranking),
    }


def _against_the_reference(result: Result, ranking: Ranking) -> dict[str, object]:
    pair = ranking.contrast(result) if result.row in ranking.references else None
    if pair is None:
        return {}
    lead = pair.lead_of(result)
    return {
        "reference": ranking.references[result.row].name,
        "difference": lead.mean,
        "difference_low": lead.low,
        "difference_high": lead.high,
        "p_difference_holm": pair.corrected_p,
    }


def _pair_row(pair: Pair) -> dict[str, object]:
    """Return a row of pairs.csv."""
    difference = pair.difference
    return {
        "first": pair.first.row.name,
        "second": pair.second.row.name,
        "difference": difference.mean,
        "low": difference.low,
        "high": difference.high,
        "effect_size": difference.effect_size,
        "p": difference.p,
        "p_holm": pair.corrected_p,
        "detectable": difference.detectable,
        "unequal": verdicts.unequal(pair),
        "p_wilcoxon": difference.p_wilcoxon,
    }
