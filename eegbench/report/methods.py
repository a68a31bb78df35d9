"""The methods text of a paper. It needs the stored runs alone."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from eegbench.comparison.rows import Row
from eegbench.core.text import counted, enumerated
from eegbench.electrodes.eyes import has_eog
from eegbench.features.eyes import BAND
from eegbench.models.optimisation import OF_TRAINING_IN_STEPS
from eegbench.report.comparison import Comparison, Group
from eegbench.report.data_description import describe_data
from eegbench.report.design import meaning_of_chance
from eegbench.report.main_table import column_names, dataset_names
from eegbench.report.papers.references import Reference, references_of, references_of_method
from eegbench.report.words import ACCESS, capitalised, describe_budget, describe_evidence, title
from eegbench.runs import naming
from eegbench.runs.run import Run
from eegbench.tasks.registry import CLASSIFICATION
from eegbench.training.budget import AVERAGED_ROUNDS, InSteps

_KINDS = {
    "de": "differential entropy",
    "psd": "power spectral density",
    "covariance": "channel covariances",
    "eyes": "the eye movements alone",
}
_NORMALISATIONS = {
    "train": "had inputs standardised by the statistics of the training data",
    "subject": "had inputs standardised by each subject's own statistics",
    "align": "had each subject's EEG whitened by their own covariance, and then standardised",
    "none": "had inputs that were not standardised",
}
_SELECTIONS = {
    "validation": "tested the weights that validation data preferred",
    "refit": "chose the length of training on validation data, and then trained again with that data included",
    "last": "tested the weights of the last epoch",
}
_TERMS = {
    "Adversary": "a domain adversary (DANN)",
    "MMD": "the maximum mean discrepancy",
    "CORAL": "the distance of covariances (CORAL)",
}
_OPTIMISERS = {"adam": "Adam", "adamw": "AdamW"}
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
    whole = max((row.run for row in rows), key=lambda run: len(_eeg_channels(run)))
    first = [*describe_data(whole), *_given_names(rows), *_fewer_channels(rows, whole)]
    first += [*_training(rows), *_access(rows), *_scoring(group, rows)]
    return [*_plain(first), *_eyes(group), *_statistics(group), *_plain([*_checks(group), _versions(rows)])]


def _given_names(rows: Sequence[Row]) -> list[str]:
    return [f"{row.run.settings.run_name} is a form of {row.model}." for row in rows if row.run.settings.run_name]


def _eeg_channels(run: Run) -> list[str]:
    return [channel.name for channel in run.inputs.channels if channel.modality == "eeg"]


def _fewer_channels(rows: Sequence[Row], whole: Run) -> Iterator[str]:
    own = {row: _eeg_channels(row.run) for row in rows}
    fewer = {row: names for row, names in own.items() if len(names) < len(_eeg_channels(whole))}
    return _by_row(rows, {row: f"had only {enumerated(fewer[row])}" if row in fewer else "" for row in rows})


def _name(row: Row, rows: Sequence[Row]) -> str:
    """A model that has one row goes by its own name."""
    is_alone = sum(other.model == row.model for other in rows) == 1
    return naming.head(row.described) if is_alone else row.name


def _who(some: Sequence[Row], rows: Sequence[Row], everyone: str) -> str:
    if len(some) == len(rows) > 1:
        return everyone
    return f"The {'model' if len(some) == 1 else 'models'} {enumerated(_name(row, rows) for row in some)}"


def _by_row(rows: Sequence[Row], descriptions: dict[Row, str]) -> Iterator[str]:
    """Yield one sentence for each thing that is true of some rows. An empty description is left unsaid."""
    alike = defaultdict(list)
    for row in rows:
        alike[descriptions[row]].append(row)
    for text, some in alike.items():
        if text:
            yield f"{_who(some, rows, 'All models')} {text}."


def _input(run: Run) -> str:
    recipe = run.inputs.recipe
    if not run.model_traits.reads_eeg:
        return ""
    if recipe.kind == "signal":
        return f"read {recipe.window:g} s of signal at {run.inputs.layout.rate:g} Hz"
    kind = _KINDS.get(recipe.kind, recipe.kind)
    if _reads_a_table(run):
        kind = "the table's features"
    elif run.inputs.supplied:
        kind += ", as supplied with the data,"
    return f"read {kind} in {counted(run.inputs.layout.windows, 'window')} of {recipe.window:g} s at a time"


def _reads_a_table(run: Run) -> bool:
    return "table" in run.settings.dataset.options


def _bands(run: Run) -> str:
    bands = run.inputs.recipe.bands
    if not bands or _reads_a_table(run):
        return ""
    return "used the bands " + enumerated(f"{low:g}-{high:g}" for low, high in bands.values()) + " Hz"


def _filters(run: Run) -> str:
    preprocess = run.inputs.recipe.preprocess
    low, high = preprocess.bandpass or (None, None)
    steps = []
    if edges := [f"{side} {edge:g} Hz" for side, edge in (("below", low), ("above", high)) if edge]:
        steps.append(f"cut {' and '.join(edges)}")
    if preprocess.notch:
        steps.append(f"notched at {enumerated(f'{hertz:g}' for hertz in preprocess.notch)} Hz")
    if preprocess.reference:
        steps.append(f"referenced to {','.join(preprocess.reference)}")
    return f"had the signals {enumerated(steps)}" if steps else ""


def _normalisation(run: Run) -> str:
    return _NORMALISATIONS[run.settings.normalize]


def _selection(run: Run) -> str:
    """Under a split whose validation trials may never train, `selection=refit` makes no second training."""
    has_refitted = any(column.startswith("refit_") for column in run.curves.columns)
    return "validation" if run.settings.selection == "refit" and not has_refitted else run.settings.selection


def _training_subjects(run: Run) -> str:
    count = run.settings.split.options.get("train_subjects")
    if not isinstance(count, int):  # that of subject_kfold is a list
        return ""
    return f"had {count} of the other subjects in each fold, drawn at random, for training and validation together"


def _budget(run: Run) -> str:
    settings = run.settings
    selection = _selection(run)
    if run.model_traits.at_once:
        return "had the validation data included in the final fit" if selection == "refit" else ""
    text = f"trained for at most {describe_budget(settings.budget)}"
    if settings.augmentation.built_in != "Augmentation":
        text += f" with {settings.augmentation.name.replace('_', ' ')}"
    if isinstance(settings.budget, InSteps) and selection != "last":
        return (
            f"{text}, until the validation score stopped improving, and tested the mean weights of the last "
            f"{AVERAGED_ROUNDS} validations whose mean score was not clearly worse than the best"
            + (", after training again for as long with the validation data" if selection == "refit" else "")
        )
    return f"{text}, and {_SELECTIONS[selection]}"


def _optimiser(row: Row) -> str:
    """A tuned setting is named with all its values elsewhere."""
    if row.run.model_traits.at_once:
        return ""
    model = row.run.settings.model.options
    if row.run.model_traits.own_steps:
        return f"used its own loss and optimiser, with batches of {model['batch_size']}"
    tuned = _tuned_settings(row)
    parts = [f"a learning rate of {model['lr']:g}"] if "lr" not in tuned else []
    if model["schedule"] != "constant":
        parts.append(f"a {model['schedule']} schedule")
    if model["weight_decay"] and "weight_decay" not in tuned:
        parts.append(f"a weight decay of {model['weight_decay']:g}")
    if "batch_size" not in tuned:
        parts.append(f"batches of {model['batch_size']}")
    return f"used {_OPTIMISERS[model['optimizer']]}" + (f" with {enumerated(parts)}" if parts else "")


def _class_weights(run: Run) -> str:
    weighed = run.settings.model.options["balance_classes"] and run.model_traits.reads_eeg
    return "weighed the classes alike in training" if weighed else ""


def _start(run: Run) -> str:
    if not run.settings.init_from:
        return ""
    text = (
        f"started from weights that were trained on {run.inputs.pretraining['title']}, and had not seen the test trials"
    )
    return f"{text}; only the last layer trained" if run.settings.freeze else text


def _adaptation(run: Run) -> str:
    adaptation = run.settings.adaptation
    if adaptation.built_in == "Adaptation":
        return ""
    term = _TERMS.get(adaptation.built_in or "", adaptation.name)
    weight = f", with a weight that grew to {adaptation.options['weight']:g}" if "weight" in adaptation.options else ""
    return f"had {term} between the representations of training and test subjects added to the loss{weight}"


def _tuned_settings(row: Row) -> dict[str, list[str]]:
    """Return the settings among which validation chose, with their values: among a row's runs, or within a run."""
    run = row.run
    tried = [
        (key, value) for variant in row.among for key, value in variant.settings.items() if key not in row.settings
    ]
    for candidate in run.settings.candidates:
        tried += [(naming.setting_of(key), naming.typed(value)) for key, value in candidate.items()]
    values: dict[str, list[str]] = {column: [] for column in run.folds if column.startswith("model.")}  # if `auto`
    for key, value in dict.fromkeys(tried):
        values.setdefault(key, []).append(value)
    idle = ("code", *OF_TRAINING_IN_STEPS) if run.model_traits.at_once else ("code",)
    named = {key.removeprefix("model."): own for key, own in values.items()}
    return {key: own for key, own in named.items() if key not in idle}


def _training(rows: Sequence[Row]) -> Iterator[str]:
    for describe in (_filters, _input, _bands, _normalisation, _budget, _class_weights, _start, _adaptation):
        yield from _by_row(rows, {row: describe(row.run) for row in rows})
    yield from _by_row(rows, {row: _optimiser(row) for row in rows})
    yield from _by_row(rows, {row: _training_subjects(row.run) for row in rows})
    tuned = defaultdict(list)
    for row in rows:
        grid = [f"{key} ({', '.join(values)})" if values else key for key, values in _tuned_settings(row).items()]
        if grid:
            tuned[enumerated(grid)].append(_name(row, rows))
    chosen = "; ".join(f"{settings} for {enumerated(names)}" for settings, names in tuned.items())
    if tuned:
        rule = "The best validation score won, and a tie went to the lower validation loss."
        yield f"In each fold, validation data alone chose these settings: {chosen}. {rule}"
    else:
        yield "No setting was tuned."


def _access(rows: Sequence[Row]) -> Iterator[str]:
    if not any(row.run.access.transductive for row in rows):
        yield "No run was transductive."
    for kind, text in ACCESS.items():
        if some := [row for row in rows if kind in row.run.access.granted()]:
            yield f"{_who(some, rows, 'Every model')} {text}."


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
