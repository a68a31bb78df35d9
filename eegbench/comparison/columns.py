"""Several rankings side by side, with the same model in the same row."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from eegbench.comparison.ranking import Ranking, Result
from eegbench.results import naming


@dataclass(frozen=True, eq=False)
class Column:
    """A data set under a split."""

    ranking: Ranking
    results: dict[str, Result]  # by a label that means the same in every column


def columns_of(rankings: Sequence[Ranking]) -> list[Column]:
    """Return those that have a sound score, in the order in which they were run, and each data set's together."""
    sound = [ranking for ranking in rankings if ranking.ranked and not ranking.leaky]
    sound.sort(key=lambda ranking: ranking.runs[0].summary.finished)
    titles = [ranking.runs[0].title for ranking in sound]
    sound.sort(key=lambda ranking: titles.index(ranking.runs[0].title))
    keys = _telling_keys(sound)
    return [Column(ranking, _labelled(ranking.contenders, keys)) for ranking in sound]


def labels_in(columns: Sequence[Column]) -> list[str]:
    """Return the rows in the order in which they were first run, since an order by score would suggest a ranking."""
    started: dict[str, str] = {}
    for column in columns:
        for label, result in column.results.items():
            first = min(run.summary.finished for row in result.row.among or [result.row] for run in row.runs)
            started[label] = min(first, started.get(label, first))
    return sorted(started, key=started.__getitem__)


def _telling_keys(rankings: Sequence[Ranking]) -> dict[str, list[str]]:
    """A setting that sets a model's row apart in one column is part of that model's labels in all."""
    keys: dict[str, list[str]] = defaultdict(list)
    for ranking in rankings:
        for result in ranking.contenders:
            row = result.row
            telling = ["ablation", *row.telling] if row.run.settings.ablation else row.telling
            known = keys[naming.head(row.described)]
            known += [key for key in dict.fromkeys(telling) if key not in known and key != "split"]
    return keys


def _labelled(results: Sequence[Result], keys: dict[str, list[str]]) -> dict[str, Result]:
    labels = [naming.name(result.row.described, keys[naming.head(result.row.described)]) for result in results]
    uses = Counter(labels)
    return {
        label if uses[label] == 1 else result.row.name: result for label, result in zip(labels, results, strict=True)
    }
