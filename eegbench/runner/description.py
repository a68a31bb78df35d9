"""The lines with which a run and `inspect` say what they are about to do."""

from collections import Counter

from eegbench.features.losses import losses
from eegbench.features.prepared import PreparedData
from eegbench.results.naming import marked
from eegbench.runner.settings import Settings
from eegbench.runner.stored_folds import StoredFolds
from eegbench.terminal import Terminal
from eegbench.text import counted, listing


def describe_data(settings: Settings, data: PreparedData) -> dict[str, str]:
    """Return lines for the terminal on the data and on what the model will see."""
    sessions = len({(trial.subject, trial.session) for trial in data.trials})
    counts, recipe = Counter(trial.label for trial in data.trials), data.recipe
    modalities = Counter(channel.modality.upper() for channel in data.channels)
    rate = f" at {data.source_rate:g} Hz" if data.source_rate else ""
    unused = f"; not used: {listing(data.unused_channels, 8)}" if data.unused_channels else ""
    if recipe.kind == "signal":
        windows = f"{recipe.window:g} s of signal at {data.layout.rate:g} Hz"
    else:
        kind = "Covariances" if recipe.kind == "covariance" else recipe.kind.upper()
        kind = "Features" if "table" in settings.config["dataset"] else kind
        windows = (
            f"{kind} {'as supplied' if data.supplied else 'from signals'}, in {listing(recipe.bands)}; "
            f"{settings.name('model')} reads {counted(data.layout.windows, 'window')} of {recipe.window:g} s "
            f"at a time; smoothing {recipe.smoothing}"
        )
    return {
        "data": f"{marked(settings.title, data.simulated)}: "
        f"{counted(len(data.subjects), 'subject')}, {counted(sessions, 'session')}, "
        f"{counted(len(data.trials), 'trial')}",
        "classes": listing(f"{name} ({counts[name]})" for name in data.layout.classes),
        "channels": listing(f"{count} {name}" for name, count in modalities.items()) + rate + unused,
        "input": windows,
    }


def show_losses(data: PreparedData, terminal: Terminal) -> None:
    """Print the windows left out of each subject and class that lost some."""
    rows = [row for row in losses(data.trials) if row["kept"] != row["windows"]]
    if rows:
        columns = [name for name in rows[0] if any(row[name] for row in rows) or name == "kept"]
        cells = [[str(row[name]) for name in columns] for row in rows]
        terminal.table(["class" if name == "label" else name for name in columns], cells, left=2)


def describe_training(folds: StoredFolds) -> dict[str, str]:
    plan, general, name = folds.plan, folds.plan.settings.general, folds.plan.settings.name
    epochs = counted(general.steps, "step") if general.steps else counted(int(general.trainer["max_epochs"]), "epoch")
    fitting = (
        "fitted at once"
        if plan.model.at_once
        else f"{counted(plan.parameters, 'parameter')}; augmentation {name('augmentation')}; up to {epochs}"
    )
    chosen = f"{len(plan.folds)} of " if len(plan.folds) < len(plan.all_folds) else ""
    reused = f"{len(folds.reused)} reused from an earlier run, " if folds.reused else ""
    work = f"training {len(folds.missing)} with {counted(folds.jobs, 'job')}" if folds.missing else "nothing to train"
    mixed = ", with its windows mixed (leaky)" if plan.marks.leaky else ""
    if trials := plan.settings.calibration.calibration_trials:
        labels = "with" if plan.settings.calibration.calibration_labels else "without"
        mixed += f", calibrated on {counted(trials, 'trial')} of each class, {labels} labels"
    metric = "" if general.metric == "accuracy" else f"; metric={general.metric}"
    return {
        "model": f"{name('model')}, {fitting}; seed {general.seed}",
        "split": f"{name('split')}{mixed}; normalize={general.normalize}; selection={general.selection}{metric}",
        "folds": f"{chosen}{len(plan.all_folds)}: {reused}{work}",
    }
