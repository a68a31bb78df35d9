"""Comparing runs: their scores over subjects, and which differences are real."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from eegbench.comparison import conditions, learning, statistics, verdicts
from eegbench.comparison.checklist import Check, Checklist
from eegbench.comparison.rows import Field, Row, Tuned, usual_metric
from eegbench.comparison.scored import Scored
from eegbench.errors import Findings, UserError, suggestion
from eegbench.results import naming
from eegbench.results.run import Run
from eegbench.results.scores import CHANCE, METRICS
from eegbench.text import counted


@dataclass
class Group:
    """Runs on the same data, labels and test trials. Scores are fractions."""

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

    @property
    def reference(self) -> Run:
        """A run that describes the study: the best row's, unless only another knows the design."""
        runs = [self.runs[name][0] for name in self.models["model"]]
        return next((run for run in runs if run.design and not run.summary.shuffled_labels), runs[0])

    @property
    def without_eeg(self) -> tuple[str, float] | None:
        """The cue that scores highest, with its score."""
        design = None if self.reference.summary.shuffled_labels else self.reference.design
        return design.best_cue(self.metric) if design else None


@dataclass
class Comparison:
    groups: list[Group]
    notes: list[str]
    recommendation: list[str] = field(default_factory=list)  # of a benchmark

    def _joined(self, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(dict(enumerate(tables, 1)), names=["group"]).reset_index("group").reset_index(drop=True)

    @property
    def models(self) -> pd.DataFrame:
        return self._joined(group.models for group in self.groups)

    @property
    def pairs(self) -> pd.DataFrame:
        return self._joined(group.pairs for group in self.groups)

    @property
    def subjects(self) -> pd.DataFrame:
        long = (g.subjects.melt(var_name="model", value_name=g.metric, ignore_index=False) for g in self.groups)
        return self._joined(table.reset_index() for table in long)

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
) -> Comparison:
    """Compare runs, given as run folders or as folders under which they lie.

    If models are named as `baselines`, only the best of them is tested against each of the other models.
    """
    if seconds is not None and not 1e-3 <= seconds < np.inf:
        raise UserError(f"--seconds {seconds:g} is not a length of time.")
    if metric not in (None, *CHANCE):
        raise UserError(f"--metric {metric} is not allowed. {suggestion(metric, CHANCE)}")
    findings = Findings()
    alike = conditions.alike(conditions.load(sources, findings), findings)
    fields = [Field(runs, findings, seconds, metric or usual_metric(runs), tuned) for runs in alike]
    return Comparison([_group(each, alike[0][0], baselines) for each in fields], findings.notes)


def _group(field: Field, reference: Run, baselines: Collection[str]) -> Group:
    rows, first = {row.name: row for row in field.rows}, field.runs[0]
    scores = {name: field.scored(row) for name, row in rows.items()}
    models = _against_chance(pd.DataFrame([_describe(row, scores[name], field) for name, row in rows.items()]))
    if not field.leaky:
        models = models.sort_values(
            ["control", field.metric], ascending=[True, False], kind="stable", ignore_index=True
        )
    subjects = pd.DataFrame({name: scores[name].subjects[field.metric] for name in models["model"]})

    ranked = [rows[name] for name in models["model"] if not rows[name].control and not field.leaky]
    tested = _pairs(ranked, baselines)
    pairs = statistics.pairwise(
        pd.DataFrame({name: each.weighted(field.metric) for name, each in scores.items()}),
        [(one.name, other.name) for one, other in tested],
        lambda one, other: scores[one].shared(scores[other]),
    )
    seconds = models.set_index("model")["decision_seconds"]
    pairs["unequal"] = [_unequal(one, other, seconds) for one, other in tested]
    if field.leaky:
        sentences = ["Leaky: windows of the same trials trained and tested, so these figures are not ranked."]
    else:
        sentences = verdicts.verdicts(pairs, len(subjects), all_pairs=bool(baselines))
    if not field.leaky or models["control"].any():
        sentences += verdicts.against_chance(models, len(subjects)) + verdicts.lopsided(models.iloc[0])
    checklist = Checklist(field, models, scores)
    caveats = checklist.explanations() + learning.lengths(models) * (len(ranked) > 1)
    known = {row.name: conditions.knowledge(row.runs[0]) for row in ranked}
    for fact in dict.fromkeys(fact for facts in known.values() for fact in facts):
        if len(knowing := [name for name, facts in known.items() if fact in facts]) < len(known):
            caveats.append(f"Unlike the other rows, {'each of ' * (len(knowing) > 1)}{', '.join(knowing)} {fact}.")
    sentences += caveats + learning.untrained(models, any(r.config["steps"] for r in field.runs)) * (len(ranked) > 1)
    if first.summary.simulated:
        sentences.append("The data is simulated: none of this says anything about real EEG.")
    title = (
        f"{naming.marked(first.title, first.summary.simulated)}, "
        f"{first.config['split']['name']}{' (leaky)' * field.leaky}: "
        f"{counted(len(subjects), 'subject')}, {counted(first.summary.folds_done, 'fold')}"
    )
    runs, differs = {name: row.runs for name, row in rows.items()}, conditions.difference(first, reference)
    besides = field.metric, str(field.evidence or ""), field.positive, checklist.checks(), caveats
    return Group(title, differs, models, pairs, subjects, sentences, runs, *besides)


def _pairs(ranked: list[Row], baselines: Collection[str]) -> list[tuple[Row, Row]]:
    """Return the pairs to test, the better first. A tuned row is not set against those that it is made of."""
    pairs = [(a, b) for a, b in combinations(ranked, 2) if a not in b.among and b not in a.among]
    plain = [row for row in ranked if row.settings["model"] in baselines]
    if not 0 < len(plain) < len(ranked):
        return pairs
    return [pair for pair in pairs if plain[0] in pair and not any(row in pair for row in plain[1:])]


def _unequal(one: Row, other: Row, seconds: pd.Series) -> str:
    """Say what, besides the model, differs between two rows."""
    known = {row.name: conditions.knowledge(row.runs[0]) for row in (one, other)}
    shared = set(known[one.name]) & set(known[other.name])
    parts = [f"only {name} {fact}" for name, facts in known.items() for fact in facts if fact not in shared]
    if not np.isclose(seconds[one.name], seconds[other.name]):
        parts.append(f"they decide on {seconds[one.name]:.3g} s and on {seconds[other.name]:.3g} s")
    return ", and ".join(parts)


def _describe(row: Row, scored: Scored, field: Field) -> dict[str, object]:
    subjects, means = scored.subjects, scored.means
    described: dict[str, object] = {"model": row.name, "subjects": len(subjects), "seeds": len(row.seeds)}
    for name in (*METRICS, *["positive_f1"] * (field.positive is not None)):
        (low, high), deviation = scored.interval(name), subjects[name].std(ddof=0)
        described |= {name: means[name], f"{name}_std": deviation, f"{name}_low": low, f"{name}_high": high}
    p, lowest = (np.nan, np.nan) if field.leaky and not row.control else scored.against_chance()
    if row.control and len(row.seeds) > 1:  # a leak shows in every draw of false labels, and luck in one
        draws = sorted(row.seeds, key=lambda draw: field.scored(replace(row, seeds=[draw])).leads.mean())
        p = max(p, field.scored(replace(row, seeds=draws[:-1])).against_chance()[0])
    gaps = [run.summary.peek_gap for run in row.runs if run.summary.peek_gap is not None and not row.among]
    return described | {
        "chance": means[CHANCE[field.metric]],
        "p_chance": p,
        "lowest_p": lowest,
        "beats_chance": "",
        "peek_gap": np.mean(gaps) if gaps else np.nan,
        "control": row.control,
        "marks": ", ".join(dict.fromkeys(mark for run in row.runs for mark in run.marks)),
        **means[["decision_seconds", "own_seconds", "own_accuracy", "trial_accuracy", "fold_seconds"]],
        "kind": row.settings["model"],
        "by_stimulus": row.by_stimulus,
        "balanced_chance": means["balanced_chance"],
        **learning.training_of(row, field.metric),
    }


def _against_chance(models: pd.DataFrame) -> pd.DataFrame:
    p, lowest = verdicts.corrected(models), verdicts.corrected(models, "lowest_p")
    answers = np.select([p < statistics.ALPHA, lowest < statistics.ALPHA], ["yes", "no"], "cannot tell")
    return models.drop(columns="lowest_p").assign(beats_chance=answers, p_chance_holm=p)
