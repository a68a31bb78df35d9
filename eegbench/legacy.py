"""What only programs written against earlier releases need. `moved.py` leads here, and nothing else does."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from eegbench.budget import InSteps
from eegbench.comparison import statistics
from eegbench.comparison.ranking import rank
from eegbench.comparison.rows import Role, Row, Tuned, rows_of
from eegbench.comparison.scored import ScoredRuns
from eegbench.datasets.base import Dataset, Recording
from eegbench.datasets.labels.ratings import Tie, level
from eegbench.errors import Findings
from eegbench.features.entries import Entries
from eegbench.features.layout import Layout
from eegbench.features.prepared import PreparedData
from eegbench.features.recipe import Recipe
from eegbench.formats.source import FileHints
from eegbench.normalisation import Normalisation
from eegbench.prediction.predicting import LoadedModel
from eegbench.report import page
from eegbench.report.comparison import Comparison, Group
from eegbench.report.recommendation import recommendation
from eegbench.report.words import ACCESS, p_text
from eegbench.results.run import Run
from eegbench.runner.prepared_folds import designed_folds
from eegbench.runner.settings import Settings
from eegbench.splits import Fold
from eegbench.storage import Store
from eegbench.terminal import percent
from eegbench.text import listing
from eegbench.training.epoch_choice import EpochChoice
from eegbench.training.fold_samples import FoldSamples, fold_samples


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
        self.leaky = runs[0].summary.leaky
        rows = rows_of(runs, findings, metric, tuned)
        self.rows = [row for row in rows if row.role is not Role.PROBE]
        self.probes = [row for row in rows if row.role is Role.PROBE]

    def subjects(self, scored: Row | Run) -> pd.DataFrame:
        return super().subjects(scored if isinstance(scored, Row) else Row.of(scored))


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
            if getattr(pair, "detectable", 0) > 0:
                text += f" This study would reliably find a lead of {percent(pair.detectable)} points or more."
            sentences.append(text)
    return sentences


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
