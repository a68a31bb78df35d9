"""Several rankings side by side, with the same model in the same row."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from eegbench.comparison.ranking import Ranking, Result
from eegbench.comparison.rows import Row, names_of, telling_keys
from eegbench.runs import naming


@dataclass(frozen=True, eq=False)
class Column:
    """A data set under a split."""

    ranking: Ranking
    results: dict[str, Result]  # by a label that means the same in every column

    @property
    def labels(self) -> dict[Row, str]:
        return {result.row: label for label, result in self.results.items()}


def columns_of(rankings: Sequence[Ranking]) -> list[Column]:
    """Return those that have a sound score, in the order in which they were run, and each data set's together."""
    sound = [ranking for ranking in rankings if ranking.ranked and not ranking.leaky]
    sound.sort(key=lambda ranking: ranking.runs[0].summary.finished)
    titles = [ranking.runs[0].title for ranking in sound]
    sound.sort(key=lambda ranking: titles.index(ranking.runs[0].title))
    keys = _telling_keys(sound)
    rows = [result.row for ranking in sound for result in ranking.ranked]
    settings = list(map(_described, rows))
    names = names_of([row.run for row in rows], settings, [keys[naming.head(own)] for own in settings])
    labels = dict(zip(rows, names, strict=True))
    return [Column(ranking, _labelled(ranking.ranked, labels)) for ranking in sound]


def labels_in(columns: Sequence[Column]) -> list[str]:
    """Return the rows in the order in which they were first run, since an order by score would suggest a ranking."""
    started: dict[str, str] = {}
    for column in columns:
        for label, result in column.results.items():
            first = min(run.summary.finished for row in result.row.among or [result.row] for run in row.runs)
            started[label] = min(first, started.get(label, first))
    return sorted(started, key=started.__getitem__)


def results_of(label: str, columns: Sequence[Column]) -> list[Result]:
    """Return a row's results, from the columns that have it."""
    return [column.results[label] for column in columns if label in column.results]


def unlike_settings(label: str, columns: Sequence[Column]) -> dict[str, list[str]]:
    """Return those that the user has set for a row and that differ between its columns, with their values in each."""
    rows = [result.row for result in results_of(label, columns)]
    typed = dict.fromkeys(naming.key_of(word) for row in rows for word in row.run.summary.overrides)
    unlike = {}
    for key in typed:
        is_of_the_column = key.partition(".")[0] in naming.OF_A_COLUMN and "channels" not in key
        values = [_value(row, key) for row in rows]
        if not is_of_the_column and len(set(values)) > 1 and "" not in values:
            unlike[key] = values
    return unlike


def _value(row: Row, key: str) -> str:
    is_tuned = any(key in variant.settings for variant in row.among)
    return row.settings.get(key, "tuned" if is_tuned else "")


def _described(row: Row) -> dict[str, str]:
    """The whole model is the same with `ablation=full` and without, and in a benchmark or outside."""
    ablation = None if row.run.settings.run_name else row.run.settings.ablation
    return row.described | {"ablation": naming.typed(ablation), "experiment": "null"}


def _telling_keys(rankings: Sequence[Ranking]) -> dict[str, list[str]]:
    """A setting that sets a model's row apart in one column is part of that model's labels in all."""
    keys: dict[str, list[str]] = defaultdict(lambda: ["ablation"])
    for ranking in rankings:
        rows = [result.row for result in ranking.ranked]
        settings = list(map(_described, rows))
        telling = telling_keys([row.run for row in rows], settings)
        for own, own_keys in zip(settings, telling, strict=True):
            known = keys[naming.head(own)]
            known += [key for key in own_keys if key not in known and key != "split"]
    codes = defaultdict(set)  # two different models of one name never share a row
    for ranking in rankings:
        for own in (_described(result.row) for result in ranking.ranked):
            codes[naming.head(own), naming.name(own, keys[naming.head(own)])].add(own.get("model.fingerprint"))
    for (head, _), of_one_label in codes.items():
        if len(of_one_label) > 1 and "model.fingerprint" not in keys[head]:
            keys[head].append("model.fingerprint")
    return keys


def _labelled(results: Sequence[Result], labels: dict[Row, str]) -> dict[str, Result]:
    uses = Counter(labels[result.row] for result in results)
    return {labels[result.row] if uses[labels[result.row]] == 1 else result.row.name: result for result in results}
