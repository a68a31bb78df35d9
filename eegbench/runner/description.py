"""The lines with which a run and `inspect` say what they are about to do."""

from collections import Counter

from eegbench.core.terminal import Terminal
from eegbench.core.text import counted, listing
from eegbench.features.prepared import PreparedData
from eegbench.features.rejected import losses
from eegbench.report.words import describe_budget, describe_targets, first_trials
from eegbench.runner.plan import Plan
from eegbench.runner.settings import Settings
from eegbench.runner.stored_folds import StoredFolds
from eegbench.runs.naming import marked
from eegbench.training.budget import budget_of


def describe_data(settings: Settings, data: PreparedData) -> dict[str, str]:
    """Return lines for the terminal on the data and on what the model will see."""
    sessions = {(trial.subject, trial.session) for trial in data.trials}
    sizes = (
        counted(len(data.subjects), "subject"),
        counted(len(sessions), "session"),
        counted(len(data.trials), "trial"),
    )
    return {
        "data": f"{marked(settings.title, data.simulated)}: {listing(sizes)}",
        **describe_targets(data.layout, [trial.answer for trial in data.trials]),
        "channels": _channels(data),
        "input": _input(settings, data),
    }


def _channels(data: PreparedData) -> str:
    modalities = Counter(channel.modality.upper() for channel in data.channels)
    text = listing(f"{count} {name}" for name, count in modalities.items())
    if data.source_rate:
        text += f" at {data.source_rate:g} Hz"
    if data.test_rate not in (None, data.source_rate):
        text += f" (the test set at {data.test_rate:g} Hz)"
    if data.unused_channels:
        text += f"; not used: {listing(data.unused_channels, 8)}"
    return text


def _input(settings: Settings, data: PreparedData) -> str:
    recipe = data.recipe
    if recipe.kind == "signal":
        return f"{recipe.window:g} s of signal at {data.layout.rate:g} Hz"
    if "table" in settings.config["dataset"]:
        kind = "Features"
    elif recipe.kind == "covariance":
        kind = "Covariances"
    else:
        kind = recipe.kind.upper()
    return (
        f"{kind} {'as supplied' if data.supplied else 'from signals'}, in {listing(recipe.bands)}; "
        f"{settings.name('model')} reads {counted(data.layout.windows, 'window')} of {recipe.window:g} s "
        f"at a time; smoothing {recipe.smoothing}"
    )


def show_losses(data: PreparedData, terminal: Terminal) -> None:
    """Print the windows left out of each subject and class that lost some."""
    rows = [row for row in losses(data.trials) if row["kept"] != row["windows"]]
    if rows:
        columns = [name for name in rows[0] if any(row[name] for row in rows) or name == "kept"]
        cells = [[str(row[name]) for name in columns] for row in rows]
        terminal.table(["class" if name == "label" else name for name in columns], cells, left=2)


def describe_training(folds: StoredFolds) -> dict[str, str]:
    return {"model": _model(folds.plan), "split": _split(folds.plan.settings), "folds": _folds(folds)}


def _model(plan: Plan) -> str:
    settings = plan.settings
    general = settings.general
    if plan.checked_model.at_once:
        fitting = "fitted at once"
    else:
        limit = describe_budget(budget_of(general.steps, general.trainer))
        size = counted(plan.checked_model.parameters, "parameter")
        fitting = f"{size}; augmentation {settings.name('augmentation')}; up to {limit}"
        if plan.training.adaptation.is_on:
            fitting += f"; adaptation {settings.name('adaptation')}"
        if general.init_from:
            fitting += f"; {'frozen' if general.freeze else 'starts'} as in {general.init_from}"
    return f"{settings.name('model')}, {fitting}; seed {general.seed}"


def _split(settings: Settings) -> str:
    general = settings.general
    text = settings.name("split")
    if general.audit.mix_windows:
        text += ", with its windows mixed (leaky)"
    if trials := settings.calibration.calibration_trials:
        labels = "with" if settings.calibration.calibration_labels else "without"
        text += f", calibrated on {first_trials(trials, settings.task)}, {labels} labels"
    text += f"; normalize={general.normalize}; selection={general.selection}"
    if general.metric != settings.task.plain:
        text += f"; metric={general.metric}"
    return text


def _folds(folds: StoredFolds) -> str:
    chosen = len(folds.plan.folds)
    total = len(folds.plan.all_folds)
    text = f"{chosen} of {total}: " if chosen < total else f"{total}: "
    if folds.reused:
        text += f"{len(folds.reused)} reused from an earlier run, "
    if not folds.missing:
        return text + "nothing to train"
    return text + f"training {len(folds.missing)} with {counted(folds.jobs, 'job')}"
