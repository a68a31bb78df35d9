"""The methods text of a paper. It needs the stored runs alone."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from eegbench.comparison.rows import Row
from eegbench.core.text import counted, enumerated
from eegbench.electrodes.eyes import has_eog
from eegbench.features.eyes import BAND
from eegbench.report.comparison import Comparison, Group
from eegbench.report.data_description import describe_data
from eegbench.report.design import meaning_of_chance
from eegbench.report.main_table import column_names, dataset_names
from eegbench.report.model_description import describe_models, with_most_channels
from eegbench.report.papers.references import Reference, references_of, references_of_method
from eegbench.report.words import capitalised, describe_evidence, title
from eegbench.runs import naming
from eegbench.tasks.registry import CLASSIFICATION

_STATUSES = {
    "passed": "These checks passed",
    "inconclusive": "These were inconclusive",
    "not checkable": "These could not be checked",
}
_TEST = (
    "{} was tested against chance, and differences against 0, with the two-sided t-test that "
    "corresponds to that interval."
)
_LIBRARIES = {"python": "Python", "torch": "PyTorch", "scikit-learn": "scikit-learn", "mne": "MNE"}


@dataclass(frozen=True)
class Passage:
    """Text that ends where its references are cited."""

    text: str
    references: tuple[Reference, ...] = ()


Sentence = tuple[Passage, ...]
Citing = Callable[[Passage], str]


def paragraphs(comparison: Comparison, escaped: Callable[[str], str] = str, cite: Citing | None = None) -> list[str]:
    """Return the text. `escaped` treats the words, and `cite` writes a passage's references."""
    cite = cite or (lambda passage: f" ({'; '.join(map(str, passage.references))})")

    def written(sentence: Sentence) -> str:
        return "".join(escaped(each.text) + (cite(each) if each.references else "") for each in sentence)

    return [" ".join(map(written, sentences)) for sentences in _paragraphs(comparison)]


def text(group: Group) -> str:
    """Return the paragraph of one table."""
    return paragraphs(Comparison([group], []))[0]


def bibtex(comparison: Comparison) -> str:
    passages = [passage for sentences in _paragraphs(comparison) for sentence in sentences for passage in sentence]
    cited = dict.fromkeys(reference for passage in passages for reference in passage.references)
    return "".join(f"{reference.bibtex()}\n\n" for reference in cited)


def _paragraphs(comparison: Comparison) -> list[list[Sentence]]:
    """The first has what is true of all tables. Each further one has what is true of some."""
    groups = comparison.groups
    everywhere = tuple(range(len(groups)))
    places: dict[Sentence, list[int]] = defaultdict(list)
    for place, group in enumerate(groups):
        for sentence in dict.fromkeys(_sentences(group)):
            places[sentence].append(place)
    by_places: dict[tuple[int, ...], list[Sentence]] = {everywhere: [_opening(groups)]}
    names = column_names([group.ranking for group in groups])
    for sentence, own in places.items():
        by_places.setdefault(tuple(own), _plain([f"{_on_which_tables(own, names)}:"])).append(sentence)
    by_places[everywhere] += _across(comparison)
    return list(by_places.values())


def _on_which_tables(places: Sequence[int], names: Sequence[tuple[str, str]]) -> str:
    """Call them by their data sets, or by their splits, where that says it."""
    for side, form in ((0, "On {}"), (1, "Under {}")):
        own = dict.fromkeys(names[place][side] for place in places)
        if [place for place, name in enumerate(names) if name[side] in own] == list(places):
            return form.format(enumerated(own))
    return "On " + enumerated(" under ".join(names[place]) for place in places)


def _plain(texts: Iterable[str]) -> list[Sentence]:
    return [(Passage(text),) for text in texts]


def _rows(group: Group) -> list[Row]:
    """They are in the same order in every table, so that a sentence that holds for all is the same in all."""
    return sorted((result.row for result in group.ranking.ranked or group.ranking.results), key=lambda row: row.name)


def _opening(groups: Sequence[Group]) -> Sentence:
    rows = [row for group in groups for row in _rows(group)]
    models = {row.model: references_of(row.run.settings.model.options) for row in rows}
    rankings = [group.ranking for group in groups]
    datasets = {}
    for name, ranking in zip(dataset_names(rankings), rankings, strict=True):
        run = ranking.runs[0]
        sets = [] if run.summary.simulated else [run.settings.dataset, run.settings.test_dataset]
        cited = [reference for each in sets if each for reference in references_of(each.options)]
        datasets[naming.marked(name, run.summary.simulated)] = cited
    return (*_listed("We evaluated ", models), *_listed(" on ", datasets), Passage("."))


def _listed(start: str, references: dict[str, list[Reference]]) -> Iterator[Passage]:
    for number, (name, own) in enumerate(references.items()):
        joint = " and " if number == len(references) - 1 else ", "
        yield Passage((joint if number else start) + name, tuple(own))


def _sentences(group: Group) -> list[Sentence]:
    rows = _rows(group)
    first = [*describe_data(with_most_channels(rows)), *describe_models(rows), *_scoring(group, rows)]
    return [*_plain(first), *_eyes(group), *_statistics(group), *_plain([*_checks(group), _versions(rows)])]


def _scoring(group: Group, rows: Sequence[Row]) -> Iterator[str]:
    ranking = group.ranking
    fewest = min(len(row.seeds) for row in rows)
    most = max(len(row.seeds) for row in rows)
    seeds = counted(most, "seed") if fewest == most else f"{fewest} to {most} seeds"
    yield f"We report {title(ranking.metric)}, averaged over subjects, from {seeds}."
    if ranking.task is not CLASSIFICATION:
        yield "Correlations were taken within each subject and fold, and then averaged."
    yield from meaning_of_chance(ranking.design)
    if ranking.evidence:
        yield describe_evidence(ranking.evidence, for_a_paper=True)


def _cited(text: str, method: str) -> list[Sentence]:
    return [(Passage(text, references_of_method(method)), Passage("."))]


def _eyes(group: Group) -> list[Sentence]:
    results = [*group.ranking.results, *group.ranking.probes]
    regressed = [result for result in results if result.row.run.access.eye_weights]
    if not regressed:
        return []
    where = "In the check of the eyes" if regressed[0] in group.ranking.probes else "Where they were removed"
    if has_eog(regressed[0].row.run.inputs.channels):
        source = "the EOG channels"
    else:
        source = "the mean and the left-right difference of the channels beside the eyes"
    return _cited(
        f"{where}, eye movements were regressed out from {source}, with weights that were fitted to each subject "
        f"between {BAND[0]:g} and {BAND[1]:g} Hz without labels",
        "eye regression",
    )


def _statistics(group: Group) -> list[Sentence]:
    ranking = group.ranking
    shared = ranking.results[0].scored.shared
    sentences = _cited(
        "The unit of every test was the subject. Intervals are Student's at 95%, lengthened on the side to which the "
        "scores were skewed",
        "interval",
    )
    if shared.training:
        sentences += _cited("As folds shared their training subjects, the variance was doubled", "shared training")
    if shared.stimuli:
        sentences += _cited(
            "The variance between the test stimuli was added, with the fewer degrees of freedom of subjects and "
            "stimuli",
            "shared stimuli",
        )
    if shared.too_few_stimuli:
        sentences += _plain(["Each class was tested on one stimulus, so the intervals hold for these stimuli only."])
    models = sum(result.row.run.model_traits.reads_eeg for result in ranking.ranked)
    against = "of a model against the best baseline" if ranking.best_baseline else "of pairs of models"
    if ranking.references:
        against = "against the reference"
    sizes = {"against chance, when choosing a model": models, against: len(ranking.pairs)}
    families = [f"the {size} tests {kind}" for kind, size in sizes.items() if size > 1]
    sentences += _plain([_TEST.format(capitalised(title(ranking.task.scale)))])
    if families:
        sentences += _cited(f"Holm's correction was applied within {', and within '.join(families)}", "correction")
    return sentences


def _across(comparison: Comparison) -> list[Sentence]:
    if not comparison.combined:
        return []
    tests = len(comparison.combined)
    corrected = f", and Holm's correction was applied within these {tests} tests" if tests > 1 else ""
    return [
        *_cited(
            "Across data sets, the tests between models were combined by Stouffer's method, "
            "weighted by the root of the number of subjects",
            "across data sets",
        ),
        *_plain([f"Tests on the same people counted once, with their mean z{corrected}."]),
    ]


def _checks(group: Group) -> Iterator[str]:
    for status, start in _STATUSES.items():
        if names := [check.name for check in group.checks if check.status == status]:
            yield f"{start}: {enumerated(names)}."
    for check in group.checks:
        if check.status == "failed":
            yield f"The check of {check.name} failed. {check.sentence}"


def _versions(rows: Sequence[Row]) -> str:
    def used(library: str) -> str:
        return enumerated(sorted({run.versions.get(library, "?") for row in rows for run in row.runs}))

    libraries = enumerated(f"{title} {used(library)}" for library, title in _LIBRARIES.items())
    return f"We used eegbench {used('eegbench')}, with {libraries}."
