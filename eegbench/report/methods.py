"""The methods paragraph of a paper. It needs the stored runs alone."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from eegbench.budget import AVERAGED_ROUNDS, InSteps
from eegbench.comparison.conditions import kind_of_split
from eegbench.comparison.rows import Row
from eegbench.features.quality import REASONS
from eegbench.models.optimisation import OF_TRAINING_IN_STEPS
from eegbench.papers.references import Reference, references_of
from eegbench.report.comparison import Group
from eegbench.report.words import ACCESS, describe_budget, describe_evidence
from eegbench.results import naming
from eegbench.results.run import Run
from eegbench.results.scores import TITLES
from eegbench.text import counted, enumerated

_SPLITS = {
    "LeaveOneSubjectOut": "leave-one-subject-out",
    "SubjectKFold": "by subject",
    "NewStimuli": "by subject and by stimulus at once",
    "CrossGroup": "leave-one-group-out",
    "CrossSession": "by session, within each subject",
    "SubjectDependent": "into earlier and later trials of each session",
    "TrialKFold": "by trial, within each session",
    "SupervisedAdaptation": "by subject, with some labelled trials of the tested subject in training",
}
_KINDS = {"de": "differential entropy", "psd": "power spectral density", "covariance": "channel covariances"}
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
_LIBRARIES = {"python": "Python", "torch": "PyTorch", "scikit-learn": "scikit-learn", "mne": "MNE"}


@dataclass(frozen=True)
class Passage:
    """Text that ends where its references are cited."""

    text: str
    references: tuple[Reference, ...] = ()


def paragraph(group: Group) -> list[Passage]:
    """Return passages that are to be joined as they are."""
    rows = [result.row for result in group.ranking.ranked or group.ranking.results]
    first = rows[0].run
    models = {row.model: references_of(row.run.settings.model.options) for row in rows}
    passages = []
    for number, (name, references) in enumerate(models.items()):
        joint = " and " if number == len(models) - 1 else ", "
        passages.append(Passage((joint if number else "We evaluated ") + name, tuple(references)))
    cited = () if first.summary.simulated else tuple(references_of(first.settings.dataset.options))
    passages.append(Passage(f" on {naming.marked(first.title, first.summary.simulated)}", cited))
    sentences = [*data(first), *_training(rows), *_testing(group, rows), *_checks(group), _versions(rows)]
    return [*passages, Passage(". " + " ".join(sentences))]


def data(run: Run) -> list[str]:
    """Describe the data and its split."""
    return [_size(run), _classes(run), _losses(run), *_split(run)]


def _size(run: Run) -> str:
    trials = run.trials if run.design else run.splits.drop_duplicates(["subject", "session", "trial"])
    size = f"{counted(len(trials), 'trial')} of {counted(trials['subject'].nunique(), 'subject')}"
    channels = sum(channel.modality == "eeg" for channel in run.inputs.channels)
    rate = f" at {run.inputs.source_rate:g} Hz" if run.inputs.source_rate else ""
    return f"The data had {size}, with {counted(channels, 'EEG channel')}{rate}."


def _classes(run: Run) -> str:
    counts = Counter(run.trials["label"]) if run.design else None
    classes = enumerated(f"{name} ({counts[name]})" if counts else name for name in run.classes)
    dataset = run.settings.dataset.options
    threshold = dataset.get("threshold")
    # A set such as FACED has a threshold among its settings even where its classes are the clips' own.
    if threshold is None or not any(re.match("low|high", name) for name in run.classes):
        return f"Its classes were {classes}."
    limit = "each subject's median" if threshold == "median" else naming.typed(threshold)
    return f"Its classes were {classes}, from the ratings of {naming.typed(dataset.get('target'))} divided at {limit}."


def _losses(run: Run) -> str:
    if run.quality.empty:
        return "No window was left out."
    total = run.quality.sum(numeric_only=True)
    reasons = enumerated(f"{total[name]:,} {name}" for name in REASONS[1:] if total.get(name))
    return f"We left out {total['windows'] - total['kept']:,} of {counted(total['windows'], 'window')} ({reasons})."


def _split(run: Run) -> Iterator[str]:
    summary = run.summary
    how = _SPLITS.get(kind_of_split(run), f"by {run.settings.split.name}")
    done = f", of which {summary.folds_done} were run" if summary.folds_done < summary.folds_total else ""
    yield f"It was split {how}, in {counted(summary.folds_total, 'fold')}{done}."
    if summary.leaky:
        yield "Windows were shuffled before the split, so that test trials also trained and the scores are inflated."
    else:
        yield "No trial was divided between training, validation and testing."


def _name(row: Row, rows: Sequence[Row]) -> str:
    """A model that has one row goes by its own name."""
    return row.model if sum(other.model == row.model for other in rows) == 1 else row.name


def _who(some: Sequence[Row], rows: Sequence[Row], everyone: str) -> str:
    if len(some) == len(rows) > 1:
        return everyone
    return f"The {'model' if len(some) == 1 else 'models'} {enumerated(_name(row, rows) for row in some)}"


def _by_row(rows: Sequence[Row], describe: Callable[[Run], str]) -> Iterator[str]:
    """Yield one sentence for each thing that is true of some rows. An empty description is left unsaid."""
    alike = defaultdict(list)
    for row in rows:
        alike[describe(row.run)].append(row)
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


def _budget(run: Run) -> str:
    settings = run.settings
    if run.model_traits.at_once:
        return ""
    text = f"trained for at most {describe_budget(settings.budget)}"
    if settings.augmentation.built_in != "Augmentation":
        text += f" with {settings.augmentation.name.replace('_', ' ')}"
    if isinstance(settings.budget, InSteps) and settings.selection != "last":
        return (
            f"{text}, until the validation score stopped rising, and tested the mean weights of the last "
            f"{AVERAGED_ROUNDS} validations whose mean score was not clearly below the best"
            + (", after training again for as long with the validation data" if settings.selection == "refit" else "")
        )
    return f"{text}, and {_SELECTIONS[settings.selection]}"


def _tuned_settings(row: Row) -> list[str]:
    """Name the settings among which validation chose: among the runs of a tuned row, or within a run."""
    run = row.run
    keys = [key for variant in row.among for key in variant.settings if key not in row.settings]
    keys += [naming.setting_of(key) for candidate in run.settings.candidates for key in candidate]
    keys += [column for column in run.folds if column.startswith("model.")]  # those that are `auto`
    if run.model_traits.at_once:
        keys = [key for key in keys if key.removeprefix("model.") not in OF_TRAINING_IN_STEPS]
    return list(dict.fromkeys(key.removeprefix("model.") for key in keys if key != "code"))


def _training(rows: Sequence[Row]) -> Iterator[str]:
    for describe in (_filters, _input, _bands, _normalisation, _budget):
        yield from _by_row(rows, describe)
    tuned = defaultdict(list)
    for row in rows:
        if settings := _tuned_settings(row):
            tuned[enumerated(settings)].append(_name(row, rows))
    chosen = "; ".join(f"{settings} for {enumerated(names)}" for settings, names in tuned.items())
    yield f"In each fold, validation data alone chose these settings: {chosen}." if tuned else "No setting was tuned."


def _testing(group: Group, rows: Sequence[Row]) -> Iterator[str]:
    ranking = group.ranking
    for kind, text in ACCESS.items():
        if some := [row for row in rows if kind in row.run.access.granted()]:
            yield f"{_who(some, rows, 'Every model')} {text}."
    if not any(row.run.access.transductive for row in rows):
        yield "No run was transductive."
    fewest = min(len(row.seeds) for row in rows)
    most = max(len(row.seeds) for row in rows)
    seeds = counted(most, "seed") if fewest == most else f"{fewest} to {most} seeds"
    yield f"We report {TITLES[ranking.metric]}, averaged over subjects, from {seeds}."
    if ranking.evidence:
        yield describe_evidence(ranking.evidence, for_a_paper=True)
    if ranking.results[0].scored.one_label_each:
        yield "Balanced accuracy was tested against chance with the Mann-Whitney test across subjects."
    else:
        yield "Balanced accuracy was tested against chance with the Wilcoxon signed-rank test over subjects."
    if ranking.pairs:
        yield "Pairs of models were compared with the Wilcoxon signed-rank test."
    yield (
        "P-values have Holm's correction. Where folds shared training subjects or test stimuli, the standard error was "
        "widened, and Student's test with that error had to agree."
    )


def _checks(group: Group) -> Iterator[str]:
    for status, start in (("passed", "These checks passed"), ("not checkable", "These could not be checked")):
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


def text(group: Group, escaped: Callable[[str], str] = str, cite: Callable[[Passage], str] | None = None) -> str:
    """Return the paragraph. `escaped` treats the text, and `cite` writes a passage's references."""
    cite = cite or (lambda passage: f" ({'; '.join(map(str, passage.references))})")
    return "".join(escaped(each.text) + (cite(each) if each.references else "") for each in paragraph(group))


def bibtex(groups: list[Group]) -> str:
    cited = dict.fromkeys(each for group in groups for passage in paragraph(group) for each in passage.references)
    return "".join(f"{reference.bibtex()}\n\n" for reference in cited)
