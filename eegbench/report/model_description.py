"""What each model of a table read and how it trained, in the sentences of a paper."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from eegbench.comparison.rows import Row
from eegbench.core.text import counted, enumerated
from eegbench.models.optimisation import OF_TRAINING_IN_STEPS
from eegbench.report.words import ACCESS, describe_budget
from eegbench.runs import naming
from eegbench.runs.run import Run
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


def describe_models(rows: Sequence[Row]) -> list[str]:
    """Return the sentences. What holds for several rows is said once."""
    return [*_given_names(rows), *_fewer_channels(rows), *_training(rows), *_tuning(rows), *_access(rows)]


def with_most_channels(rows: Sequence[Row]) -> Run:
    """Return the run whose data stands for the table."""
    return max((row.run for row in rows), key=lambda run: len(_eeg_channels(run)))


def _given_names(rows: Sequence[Row]) -> list[str]:
    return [f"{row.run.settings.run_name} is a form of {row.model}." for row in rows if row.run.settings.run_name]


def _eeg_channels(run: Run) -> list[str]:
    return [channel.name for channel in run.inputs.channels if channel.modality == "eeg"]


def _fewer_channels(rows: Sequence[Row]) -> Iterator[str]:
    most = len(_eeg_channels(with_most_channels(rows)))
    descriptions = {}
    for row in rows:
        channels = _eeg_channels(row.run)
        descriptions[row] = f"had only {enumerated(channels)}" if len(channels) < most else ""
    return _by_row(rows, descriptions)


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
    count = run.settings.split.options.get("n_train_subjects")
    if not count:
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


def _tuning(rows: Sequence[Row]) -> Iterator[str]:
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
