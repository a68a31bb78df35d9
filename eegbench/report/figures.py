"""A paper's figures: which ones a comparison has, and their captions."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from eegbench.comparison.ranking import Ranking, Result
from eegbench.comparison.rows import Row, identity_of
from eegbench.core.text import counted
from eegbench.report import words
from eegbench.report.comparison import Comparison
from eegbench.report.markup import FIGURES_START, latex_figure
from eegbench.report.pictures import canvas, paper
from eegbench.report.pictures.predictions import MOST_SUBJECTS
from eegbench.runs import naming
from eegbench.tasks.registry import CLASSIFICATION
from eegbench.tasks.scores import SCORES

_TRAIN_SUBJECTS = "split.n_train_subjects"
_PERPLEXITY = 30
_FEWEST_POINTS = 10


class Captioned(NamedTuple):
    kind: str
    of: str  # the row or the setting, for the file's name
    figure: Figure
    caption: str


def files(comparison: Comparison) -> dict[str, bytes]:
    """Return figures.tex and each figure's PDF, by their names. Leaky runs have none."""
    pdfs: dict[str, bytes] = {}
    floats = [FIGURES_START]
    with canvas.drawing(paper.POINTS):
        for number, group in enumerate(comparison.groups, 1):
            for kind, of, figure, caption in _figures(group.ranking):
                if group.reference.summary.simulated:  # so that it says so wherever it goes
                    paper.mark(figure, "simulated")
                name = "_".join([kind, str(number), *re.findall("[A-Za-z0-9]+", of)])[:80]
                name += f"-{len(pdfs)}.pdf" if f"{name}.pdf".casefold() in map(str.casefold, pdfs) else ".pdf"
                buffer = io.BytesIO()
                canvas.save(figure, buffer, pdf=True)
                pdfs[name] = buffer.getvalue()
                floats.append(latex_figure(name, f"{group.title}. {caption}"))
    return {"figures.tex": "\n".join(floats).encode(), **pdfs}


def _figures(ranking: Ranking) -> Iterator[Captioned]:
    if ranking.leaky or not ranking.ranked:
        return
    yield from _lines(ranking)
    leading = ranking.ranked[: paper.MOST_SERIES]
    yield _by_subject(ranking, leading)
    for result in leading:
        yield _against_the_truth(result.row)
        yield from _tsne(result.row)


def _marked(name: str, row: Row) -> str:
    return f"{name} (transductive)" if row.transductive else name


def _if_cut(shown: int, total: int, noun: str) -> str:
    return f" These are the first {shown} of {counted(total, noun)}." if shown < total else ""


def _number(row: Row, key: str) -> float | None:
    value = row.settings.get(key, "")
    if (key, value) == (_TRAIN_SUBJECTS, "null"):
        return float(row.run.splits["subject"].nunique() - 1)
    return float(value) if re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", value) else None


def swept(results: Sequence[Result], metric: str) -> dict[str, dict[str, pd.DataFrame]]:
    """Return, for each number that the user varied, its lines by name: `mean`, `low` and `high` for each value.

    Only settings that were typed count, since others follow from them, as the steps do from the amount of data.
    """
    results = [result for result in results if not result.row.among]
    typed = dict.fromkeys(naming.key_of(word) for result in results for word in result.row.run.summary.overrides)
    varied = [key for key in typed if len({result.row.settings.get(key) for result in results}) > 1]
    ordered = [key for key in varied if not key.endswith("seed")]
    settings = {key: _lines_of(results, key, varied, metric) for key in ordered}
    return {key: lines for key, lines in settings.items() if lines}


def _lines_of(results: Sequence[Result], key: str, varied: Sequence[str], metric: str) -> dict[str, pd.DataFrame]:
    """A line joins the rows that differ in `key` alone."""
    others = [other for other in varied if other != key]
    families = defaultdict(list)
    for result in results:
        row = result.row
        if _number(row, key) is not None:
            families[identity_of(row.run), *map(row.settings.get, others)].append(result)
    lines = {}
    for family in families.values():
        estimates = {_number(result.row, key): result.estimates[metric] for result in family}
        if len(estimates) == len(family) > 1:  # two rows of one value differ in something else
            row = family[0].row
            name = naming.name(row.described, [other for other in row.telling if other in (*others, "ablation")])
            table = pd.DataFrame(list(estimates.values()), index=list(estimates))
            lines[_marked(name, row)] = table[["mean", "low", "high"]].sort_index()
    return lines


def _lines(ranking: Ranking) -> Iterator[Captioned]:
    metric = ranking.metric
    for key, lines in swept([*ranking.ranked, *ranking.tried], metric).items():
        setting = "training subjects" if key == _TRAIN_SUBJECTS else key
        shown = dict(list(lines.items())[: paper.MOST_SERIES])
        figure = paper.swept_line(shown, setting, metric, ranking.ranked[0].chance(metric))
        caption = f"Test {words.title(metric)} against {setting}: the mean over subjects, with its 95% interval."
        yield Captioned("line", key, figure, caption + _if_cut(len(shown), len(lines), "line"))


def _by_subject(ranking: Ranking, results: Sequence[Result]) -> Captioned:
    metric = ranking.metric
    scores = pd.DataFrame({_marked(result.row.name, result.row): result.scored.subjects[metric] for result in results})
    figure = paper.by_subject(scores, results[0].scored.subjects[SCORES[metric].chance], metric)
    caption = f"Each subject's {words.title(metric)}.{_if_cut(len(results), len(ranking.ranked), 'model')}"
    return Captioned("subjects", "", figure, caption)


def _against_the_truth(row: Row) -> Captioned:
    supplied = [run.predictions[run.predictions["fold"] == fold] for seed in row.seeds for fold, run in seed.items()]
    predictions = pd.concat(supplied, ignore_index=True)
    name = _marked(row.name, row)
    seeds = counted(len(row.seeds), "seed")
    if row.run.task is CLASSIFICATION:
        caption = (
            f"Confusion matrix of {name}, in % of each true class. It pools the model's own samples of "
            f"{row.run.inputs.sample_seconds:g} s over all subjects, from {seeds}."
        )
        return Captioned("confusion", row.name, paper.confusion(predictions, row.run.classes), caption)
    caption = f"Predicted against true for {name}, by subject. A dot is a trial's mean, from {seeds}."
    caption += _if_cut(MOST_SUBJECTS, predictions["subject"].nunique(), "subject")
    return Captioned("predicted", row.name, paper.predicted_against_true(predictions, row.run.classes[0]), caption)


def _tsne(row: Row) -> Iterator[Captioned]:
    """It is of the first fold's network alone. No two networks share a space, so their samples are never pooled."""
    folds = row.seeds[0]
    run = folds[min(folds)]
    table = run.representation
    if len(table) < _FEWEST_POINTS or not table["pc_1"].std() > 0:
        return
    perplexity = min(_PERPLEXITY, len(table) // 4)
    caption = (
        f"t-SNE of the representation of {_marked(row.name, row)}, in fold {min(folds)} with seed {run.settings.seed}: "
        f"{len(table)} samples of {counted(table['subject'].nunique(), 'subject')}, at a perplexity of {perplexity}. "
        "The network was fitted to the hollow points. Distances between clusters have no meaning."
    )
    yield Captioned("tsne", row.name, paper.tsne(table, run.inputs.layout, perplexity), caption)
