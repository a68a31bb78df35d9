"""What only programs written against earlier releases need. `moved.py` leads here, and nothing else does."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbench.audits.design import Design
from eegbench.budget import InSteps
from eegbench.comparison import statistics
from eegbench.comparison.checks import run_checks
from eegbench.comparison.learning import Learning, learning_of
from eegbench.comparison.ranking import rank
from eegbench.comparison.rows import Role, Row, Tuned, rows_of
from eegbench.comparison.scored import Scored, ScoredRuns
from eegbench.datasets.base import Dataset, Recording
from eegbench.datasets.labels.ratings import Tie, level
from eegbench.errors import Findings
from eegbench.features.cache import CacheReader
from eegbench.features.entries import Entries
from eegbench.features.layout import Layout
from eegbench.features.prepared import PreparedData
from eegbench.features.recipe import Recipe
from eegbench.formats.source import FileHints
from eegbench.normalisation import Normalisation
from eegbench.prediction.predicting import LoadedModel
from eegbench.report import page
from eegbench.report.checks import Check, worded
from eegbench.report.comparison import Comparison, Group
from eegbench.report.design import design_findings, durations, limits
from eegbench.report.recommendation import recommendation
from eegbench.report.words import ACCESS, p_text
from eegbench.results.run import Run
from eegbench.runner.prepared_folds import designed_folds
from eegbench.runner.settings import Settings
from eegbench.splits import Fold
from eegbench.storage import Store
from eegbench.terminal import percent
from eegbench.text import listing, words
from eegbench.training.epoch_choice import EpochChoice
from eegbench.training.fold_samples import FoldSamples, fold_samples

SUBJECT = words("subject subjectid subj sub participant participantid person")
STIMULUS = words("stimulus stimulusid stimulusname stimuliname stimfile stimid")


def rating_class(rating: float, threshold: float, tie: Tie) -> str | None:
    return level(rating, [threshold], tie)


def cached(
    dataset: Dataset, recording: Recording, recipe: Recipe, store: Store, findings: Findings
) -> tuple[Path, dict[str, Any]] | None:
    """Return a recording's entry and its index, building it if absent or damaged; None if it has problems."""
    return Entries(dataset, recipe, store).of([recording], findings)[0]


def make_folds(settings: Settings, data: PreparedData, findings: Findings) -> tuple[list[Fold], list[Fold]]:
    """Return all folds of the split and the chosen ones, audited."""
    return designed_folds(settings, data, findings)[:2]


def roles_of(
    fold: Fold,
    layout: Layout,
    stride: int,
    normalize: str,
    adapts: bool,
    seed: int,
    *,
    refit: bool = False,
    aligns: bool = False,
) -> FoldSamples:
    fold = fold.refitted() if refit else fold
    return fold_samples(fold, Normalisation(normalize, layout), stride, seed, adapts=adapts, aligns=aligns)


class Cast:
    """Fits a normalisation to a fold, and makes its samples. `seed` deals out those of a mixed fold."""

    def __init__(self, fold: Fold, normalisation: Normalisation, stride: int, seed: int = 0) -> None:
        self.fold = normalisation.fit(fold, CacheReader())
        self.normalisation = normalisation
        self.stride = stride
        self._given_fold = fold
        self._seed = seed

    def roles(self, *, adapts: bool = False, aligns: bool = False) -> FoldSamples:
        return fold_samples(self._given_fold, self.normalisation, self.stride, self._seed, adapts=adapts, aligns=aligns)


def rounds(steps: int) -> tuple[int, int]:
    """Return the number of rounds within a limit, and the steps of each."""
    budget = InSteps(steps)
    return budget.rounds, budget.steps_per_round


def noise(trials: int) -> float:
    return InSteps(1).margin(trials)


def merit(epoch: Mapping[str, float], metric: str) -> tuple[float, float]:
    return epoch.get(f"val_{metric}", 0.0), -epoch.get("val_loss", 0.0)


class SteadyEpochs(EpochChoice):
    """The choice under a budget in steps, with `noise` as its margin."""

    def __init__(self, *arguments: Any, **more: Any) -> None:
        super().__init__(*arguments, **more, budget=InSteps(1))

    @property
    def noise(self) -> float:
        return self.margin

    @noise.setter
    def noise(self, margin: float) -> None:
        self.margin = margin


def knowledge(run: Run) -> tuple[str, ...]:
    return tuple(ACCESS[kind] for kind in run.access.granted())


class Field(ScoredRuns):
    """Scored runs together with their rows."""

    def __init__(
        self, runs: Sequence[Run], findings: Findings, seconds: float | None, metric: str, tuned: Tuned
    ) -> None:
        super().__init__(runs, seconds, metric)
        self.runs = runs
        self.metric = metric
        self.seconds = seconds
        self.tuned = tuned
        self.leaky = runs[0].summary.leaky
        rows = rows_of(runs, findings, metric, tuned)
        self.rows = [row for row in rows if row.role is not Role.PROBE]
        self.probes = [row for row in rows if row.role is Role.PROBE]

    def subjects(self, scored: Row | Run) -> pd.DataFrame:
        return super().subjects(scored if isinstance(scored, Row) else Row.of(scored))


class DesignInWords(Design):
    """`moved.py` lends these to every `Design`."""

    def finding(self, name: str) -> str:
        """Say what a telling cue scores."""
        cue = self.cues[name]
        score = f"{percent(cue.balanced_accuracy)}% balanced accuracy"
        if_listed = ", if the files are listed in the order of recording" if self.order_assumed else ""
        return {
            "stimulus": f"the test stimuli also train, and the stimulus alone gives {score}",
            "position": f"a trial's position in the session alone gives {score}{if_listed}",
            "previous": f"labels come in runs, and repeating the previous trial's label gives {score}{if_listed}",
            "subject": f"knowing the subject alone gives {percent(cue.accuracy)}% accuracy",
        }[name]

    def remedy(self, name: str) -> str:
        """Name the split that would tell a telling cue from the class."""
        if name == "stimulus" and self.stimuli_separable:
            return "split=new_stimuli would tell whether a model does more than recognise the stimulus"
        if name == "stimulus":
            return "no split can tell the class from the stimulus without two known stimuli of each class"
        if name == "subject":
            return "split=loso or metric=balanced_accuracy would tell whether a model knows more than the person"
        if self.sessions_trained:
            return "split=loso would tell the class from slow drift, if the order differs between subjects"
        return "no split can tell the class from the time in the session, since the order hardly varies"

    @property
    def lengths(self) -> str:
        return durations(self.seconds)

    def report(self, findings: Findings) -> None:
        """Add what a run says of its design, with a warning for each telling cue."""
        current = design_findings(self)
        findings.notes += current.notes
        findings.warnings += [_without_any_eeg(self, name) for name in self.telling()]
        findings.warnings += [text for text in current.warnings if text not in limits(self)]


def _without_any_eeg(design: Any, cue: str) -> str:
    return f"Without any EEG, {design.finding(cue)}; {design.remedy(cue)}."


class Checklist:
    """`models` is a group's table, the best row first. `checks` are those that `compare` makes of the field's runs."""

    def __init__(self, field: Field, models: pd.DataFrame, scores: Mapping[str, Scored]) -> None:
        self.field = field
        self.models = models
        self.scores = scores
        self.ranked = models[~models["control"]]
        self.rows = {row.name: row for row in field.rows}
        self.runs = [run for name in self.ranked["model"] for run in self.rows[name].runs]
        self.design = next((run.design for run in self.runs if run.design), None)

    def checks(self) -> list[Check]:
        field = self.field
        ranking = rank(field.runs, Findings(), seconds=field.seconds, metric=field.metric, tuned=field.tuned)
        return [worded(name, outcome) for name, outcome in run_checks(ranking).items()]

    def explanations(self) -> list[str]:
        """Name each cue that reaches the interval of the best score, and the split that would tell."""
        if self.field.leaky or self.design is None:
            return []
        sentences = []
        for name in self.design.telling():
            metric = "accuracy" if name == "subject" else "balanced_accuracy"
            is_below = getattr(self.design.cues[name], metric) < self.ranked.iloc[0][f"{metric}_low"]
            if not is_below:
                sentences.append(_without_any_eeg(self.design, name))
        return sentences


def training_of(row: Row, metric: str) -> dict[str, float]:
    """Return a row's mean steps in a fold, its late training accuracy, and the late rise of its validation score."""
    learning = learning_of(row, metric, chance=np.nan)
    if row.run.model_traits.at_once:
        return dict.fromkeys(("steps", "train_accuracy", "late_rise"), np.nan)
    curves = [run.curves[run.curves["fold"] == fold] for seed in row.seeds for fold, run in seed.items()]
    logged = pd.concat([curve.set_index("epoch").reindex(columns=["train_accuracy"]) for curve in curves], axis=1)
    accuracy = logged.ffill().mean(axis=1)  # a fold that has stopped keeps its last score
    last_quarter = accuracy.tail(max(1, len(accuracy) // 4))
    return {"steps": learning.steps, "train_accuracy": last_quarter.mean(), "late_rise": learning.late_rise}


def lengths(models: pd.DataFrame) -> list[str]:
    trained = models[~models["control"] & models["steps"].notna()]
    steps = [f"{row.model} {row.steps:,.0f}" for row in trained.itertuples()]
    return [f"Mean training steps in a fold: {listing(steps, 30)}."] if steps else []


def untrained(models: pd.DataFrame, in_steps: bool) -> list[str]:
    """Name the rows of a comparison's `models` that more training might lift."""
    columns = ["model", "kind", "train_accuracy", "late_rise", "balanced_chance"]
    rows = models[~models["control"]].reindex(columns=columns)
    unfitted = [
        f"{row.model} ({percent(row.train_accuracy)}% right)"
        for row in rows.iloc[1:].itertuples()
        if row.kind != "linear" and row.train_accuracy < (1 + row.balanced_chance) / 2
    ]
    rising = [row.model for row in rows.itertuples() if Learning(late_rise=row.late_rise).still_improves]
    setting = "steps" if in_steps else "trainer.max_epochs"
    findings = {
        "Had not fitted its training data, and so may be untrained rather than beaten": unfitted,
        f"Was still improving when training ended, and may gain from raising {setting}": rising,
    }
    return [f"{text}: {listing(names, 30)}." for text, names in findings.items() if names]


def recommend(group: Group, baselines: Collection[str]) -> list[str]:
    ranking = rank(
        group.ranking.runs,
        Findings(),
        seconds=group.ranking.evidence.seconds if group.ranking.evidence and group.ranking.evidence.exact else None,
        metric=group.metric,
        tuned="only",
        baselines=baselines,
    )
    return recommendation(ranking, group.checks)


def html(comparison: Comparison, paired: list[bytes | None]) -> str:
    """Render the report, with the given pictures of paired differences."""
    charts = [
        page.charts(group) | {"paired_differences.png": picture or b""}
        for group, picture in zip(comparison.groups, paired, strict=True)
    ]
    return page.render(comparison, charts, page.main_chart(comparison))


def pairwise(
    accuracies: pd.DataFrame,
    chosen: Iterable[tuple[str, str]] | None = None,
    sharing: Callable[[str, str], statistics.Shared] = lambda first, second: statistics.INDEPENDENT,
) -> pd.DataFrame:
    """Test the chosen pairs, or all pairs, of the columns of a (subject, model) table."""
    tested = list(combinations(accuracies.columns, 2) if chosen is None else chosen)
    rows = []
    smallest = []
    for first, second in tested:
        differences = (accuracies[first] - accuracies[second]).to_numpy()
        shared = sharing(first, second)
        low, high = statistics.difference_interval(differences, shared)
        p = statistics.p_value(differences, shared)
        rows.append((first, second, differences.mean(), low, high, statistics.rank_biserial(differences), p))
        smallest.append(statistics.detectable(differences, shared, len(tested)))
    pairs = pd.DataFrame(rows, columns=["first", "second", "difference", "low", "high", "effect_size", "p"])
    return pairs.assign(p_holm=statistics.holm(pairs["p"].to_numpy(float)), detectable=smallest)


def subjects_needed(tests: int, sides: int = 2) -> int:
    """Return the fewest subjects with whom one of so many rank tests could be significant at all."""
    return math.floor(math.log2(sides * tests / statistics.ALPHA)) + 1


def _ending(pair: Any) -> str:
    return f", but {pair.unequal}." if getattr(pair, "unequal", "") else "."


def lead(pair: Any) -> str:
    """End a sentence on a row of `pairwise` with a significant lead."""
    return f"by {percent(pair.difference)} points ({p_text(pair.p_holm)}){_ending(pair)}"


def verdicts(pairs: pd.DataFrame, subjects: int, *, all_pairs: bool = False) -> list[str]:
    """Word a table of `pairwise`."""
    if pairs.empty:
        return []
    if subjects < (needed := subjects_needed(len(pairs))):
        return [f"There are too few subjects to tell these models apart: {subjects}, where it takes at least {needed}."]
    sentences = []
    for pair in pairs.itertuples():
        points = f"{percent(pair.difference)} points"
        p = p_text(pair.p_holm)
        if pair.p_holm < statistics.ALPHA and pair.difference > 0:
            sentences.append(f"{pair.first} is ahead of {pair.second} {lead(pair)}")
        elif pair.p_holm < statistics.ALPHA:
            sentences.append(f"{pair.second} is ahead of {pair.first} by {percent(-pair.difference)} points ({p}).")
        elif all_pairs or pair.first == pairs["first"].iloc[0]:
            text = f"{pair.first} and {pair.second} cannot be told apart ({points}, {p}){_ending(pair)}"
            sentences.append(text + reach(pair))
    return sentences


def reach(pair: Any) -> str:
    """Say, after a lead that is not shown, how large it would have had to be."""
    smallest = getattr(pair, "detectable", 0)
    return f" This study would reliably find a lead of {percent(smallest)} points or more." if smallest > 0 else ""


def corrected(models: pd.DataFrame, column: str = "p_chance") -> pd.Series:
    """Apply Holm's correction among the models, and apart from them to `majority` and to each kind of control."""
    families = [models["control"], models["kind"] == "majority", models.get("by_stimulus", models["control"])]
    p = models[column].astype(float)
    return p.groupby(families).transform(lambda own: statistics.holm(own.fillna(1).to_numpy())).where(p.notna())


def lopsided(row: Any) -> list[str]:
    """Explain a row of `models` that beats chance with an accuracy below the chance level beside it."""
    if row.get("beats_chance") != "yes" or row["accuracy"] > row["chance"] or row["chance"] <= row["balanced_chance"]:
        return []
    return [
        f"The test classes are unequal: always naming each subject's commonest would score {percent(row['chance'])}%. "
        f"So chance is tested on balanced accuracy, where {row['kind']} has {percent(row['balanced_accuracy'])}% "
        f"against {percent(row['balanced_chance'])}%."
    ]


def against_chance(models: pd.DataFrame, subjects: int) -> list[str]:
    """Word the column `beats_chance` of a comparison's `models`."""
    if subjects < subjects_needed(1, sides=1):
        return ["There are too few subjects to tell whether any model beats chance."]
    answers = models["beats_chance"]
    judged = ~models["control"] & models["p_chance"].notna()
    by_stimulus = models.get("by_stimulus", pd.Series(False, models.index))
    findings = {
        "Better than chance": (answers == "yes") & judged,
        "Not shown to be better than chance": (answers == "no") & judged,
        "Too few subjects or test stimuli to tell from chance": (answers == "cannot tell") & judged,
        "Above chance with shuffled labels, so look for a leak": (answers == "yes") & models["control"] & ~by_stimulus,
        "Above chance by recognising the stimulus": (answers == "yes") & by_stimulus,
    }
    return [f"{text}: {listing(models.loc[which, 'model'], 100)}." for text, which in findings.items() if which.any()]


def predict_file(
    run: Run, file: Path, findings: Findings, *, fold: int | None, hints: FileHints, **options: Any
) -> pd.DataFrame:
    """Its notes and warnings are printed, and not added to `findings`."""
    told = {"rate": hints.rate, "channel_names": hints.channel_names, "unit": hints.unit}
    return LoadedModel(run, fold).predict(file, **told, **options)
