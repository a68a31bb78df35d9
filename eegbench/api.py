"""The Python interface, for notebooks and scripts. Mistakes raise `UserError`, failed folds `TrainingError`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from eegbench.config import compose as config
from eegbench.config import objects
from eegbench.config.overrides import for_hydra, from_python, values_of
from eegbench.core.errors import Findings, UserError
from eegbench.core.importing import code_folder
from eegbench.core.storage import Store, require_writable
from eegbench.core.terminal import Terminal
from eegbench.datasets.in_memory import InMemory, from_arrays, from_epochs
from eegbench.prediction.predicting import LoadedModel
from eegbench.report import comparison, exports
from eegbench.report.comparison import Comparison
from eegbench.runner.experiment import run_experiment
from eegbench.runs.naming import key_of
from eegbench.runs.run import Run
from eegbench.runs.tracking.addresses import run_at

__all__ = [
    "Comparison",
    "LoadedModel",
    "Run",
    "benchmark",
    "calibration",
    "compare",
    "from_arrays",
    "from_epochs",
    "load_model",
    "load_run",
    "predict",
    "run",
    "shortcuts",
]


def run(*overrides: str, config_dir: str | Path | None = None, quiet: bool = False, **settings: object) -> Run:
    """Run one experiment.

    Parameters
    ----------
    *overrides : str
        Settings as on the command line: `run("model=linear", "trainer.max_epochs=5")`.
    config_dir : str or Path, optional
        A folder with your own models, data sets or splits, as for `--config-dir`.
    quiet : bool
        Print nothing.
    **settings
        Settings as keywords, with `__` for the dot: `run(model="linear", trainer__max_epochs=5)`. `dataset` may
        be what `from_arrays` or `from_epochs` returns. `model` may be a scikit-learn estimator, a function from a
        `Layout` to a torch module, a subclass of `Model`, or a pair of one of these and a dict of its settings.

    Returns
    -------
    Run

    Raises
    ------
    UserError
        For a mistake in the settings or the data. Nothing has been trained.
    TrainingError
        If a fold failed. The others are stored.
    """
    with _command(overrides, config_dir, settings) as words:
        composed = config.compose(words)
    if composed.study:
        raise UserError(f"this experiment is several runs. Call eegbench.{composed.study}() with the same settings.")
    if config.is_sweep(composed):
        raise UserError("this preset is a sweep. Start it from the shell, or loop over its settings.")
    return run_experiment(config.settings_of(composed), config.folder_of(composed, "run"), Terminal(quiet=quiet))


def benchmark(
    *overrides: str,
    models: Mapping[str, Any] | None = None,
    config_dir: str | Path | None = None,
    quiet: bool = False,
    **settings: object,
) -> Comparison:
    """Do `experiment=benchmark`: tune every model that applies, run the checks, and recommend one.

    Parameters
    ----------
    *overrides, config_dir, quiet, **settings
        As for `run`. Words such as `model=a,b`, `seed=0,1`, `dataset=a,b` and `split=a,b` may list values.
    models : dict, optional
        Models of your own by name, each as for `model` of `run`. They take the place of the built-in networks, and meet
        the plain baselines; or they join those that `model=a,b` names.

    Returns
    -------
    Comparison
        With its `recommendation`.
    """
    from eegbench.studies.benchmark import run_benchmark

    with _command(["experiment=benchmark", *overrides], config_dir, settings, sweep=True, models=models) as words:
        return run_benchmark(words, Terminal(quiet=quiet))


def shortcuts(
    *overrides: str, config_dir: str | Path | None = None, quiet: bool = False, **settings: object
) -> pd.DataFrame:
    """Do `experiment=shortcuts`: set a model's sound score beside what each usual shortcut would claim.

    Parameters
    ----------
    *overrides, config_dir, quiet, **settings
        As for `run`.

    Returns
    -------
    DataFrame
        A row for each protocol, with its `accuracy` and its `gain` over the sound one.
    """
    from eegbench.studies.shortcuts import run_shortcuts

    with _command(["experiment=shortcuts", *overrides], config_dir, settings) as words:
        return run_shortcuts(words, Terminal(quiet=quiet))


def calibration(
    *overrides: str, config_dir: str | Path | None = None, quiet: bool = False, **settings: object
) -> pd.DataFrame:
    """Do `experiment=calibration`: score a model by what is known of the new person.

    Parameters
    ----------
    *overrides, config_dir, quiet, **settings
        As for `run`.

    Returns
    -------
    DataFrame
        A row for each kind of calibration, with its `seconds`, its score, and that score's `low` and `high`.
    """
    from eegbench.studies.calibration import run_calibration

    with _command(["experiment=calibration", *overrides], config_dir, settings) as words:
        return run_calibration(words, Terminal(quiet=quiet))


@contextmanager
def _command(
    overrides: Sequence[str],
    config_dir: str | Path | None,
    keywords: Mapping[str, Any],
    sweep: bool = False,
    models: Mapping[str, Any] | None = None,
) -> Iterator[list[str]]:
    """Yield a call's arguments as words in Hydra's grammar, for as long as its objects are choices of `model`."""
    settings = {_dotted(key): value for key, value in keywords.items()}
    own = dict(models or {})
    given = {}
    for group in ("dataset", "test_dataset"):
        if isinstance(settings.get(group), InMemory):
            given[group] = settings.pop(group)
        elif not isinstance(settings.get(group, ""), str | list):
            raise UserError(f"{group} must be a name, or what from_arrays or from_epochs returns.")
    if not isinstance(settings.get("model", ""), str | list):
        name = objects.name_for(settings["model"])
        own[name] = settings["model"]
        settings["model"] = name

    words = [*overrides, *(f"{key}={from_python(value)}" for key, value in settings.items())]
    words = [*config.use_config_dir(config_dir), *(for_hydra(word, sweep=sweep) for word in words)]
    if models:
        words = _with_models(words, list(models))
    for group, data in given.items():
        words += _words_for(group, data, words)
    with objects.as_choices(own):
        yield words


def _dotted(keyword: str) -> str:
    """A Pipeline's own `__` stays, as in `model__svc__C`."""
    is_of_a_step = keyword.startswith("model__") and not keyword.startswith("model__arguments__")
    return keyword.replace("__", ".", 1 if is_of_a_step else -1)


def _with_models(words: list[str], names: list[str]) -> list[str]:
    if chosen := [word for word in words if key_of(word) == "model"]:
        listed = dict.fromkeys([*(name.strip("\"'") for name in values_of(chosen[-1])), *names])
        return [*(word for word in words if word not in chosen), f"model={','.join(listed)}"]
    if "benchmark.models" in map(key_of, words):
        raise UserError("models= takes the place of benchmark.models. To add built-in ones, name all with model=a,b.")
    return [*words, f"benchmark.models={from_python(names)}"]


def _words_for(group: str, data: InMemory, words: Sequence[str]) -> list[str]:
    if clashing := {group, f"{group}.manifest"} & set(map(key_of, words)):
        raise UserError(f"the data is given as an object, so {min(clashing)} cannot be set too.")
    placing = [word for word in words if key_of(word) in ("output_dir", "experiment", "hydra.searchpath")]
    output_dir = Path(config.compose(placing).output_dir).expanduser()
    require_writable(output_dir, "output_dir")
    manifest = data.manifest(Store(output_dir / "cache" / "given"))
    return [f"{group}=recordings", f"{group}.manifest={from_python(manifest)}"]


def load_model(
    run: str | Path | Run,
    *,
    fold: int | None = None,
    model: Any = None,
    config_dir: str | Path | None = None,
    output_dir: str | Path = "outputs",
    **person: Any,
) -> LoadedModel:
    """Load a run's weights once, to classify many recordings or to look into its network.

    Parameters
    ----------
    run : Run, str or Path
        The run, its folder, or its `runs:/` or `models:/` address in MLflow.
    fold : int, optional
        Use this fold alone. The default is the mean of all.
    model : callable, optional
        For a run whose model was a function or a class in another notebook or script: that object again.
    config_dir : str or Path, optional
        The folder that holds your own model's file.
    output_dir : str or Path
        Whose MLflow store holds the address, unless `MLFLOW_TRACKING_URI` names another.
    **person
        The arguments of `LoadedModel.calibrate`.

    Returns
    -------
    LoadedModel
    """
    source = model[0] if isinstance(model, tuple) else model
    loaded = LoadedModel(run_at(run, output_dir), fold, source, code_folder(config_dir) if config_dir else None).load()
    return loaded.calibrate(**person) if person else loaded


def load_run(folder: str | Path) -> Run:
    """Open a finished run, and warn if its files have changed since it ended.

    Parameters
    ----------
    folder : str or Path
        The run folder, of this release or any earlier one.

    Returns
    -------
    Run
    """
    stored = Run(folder)
    Terminal(stderr=True).findings(Findings(warnings=stored.changes()))
    return stored


def compare(
    *runs: str | Path | Run | Sequence[str | Path | Run],
    out: str | Path | None = None,
    seconds: float | None = None,
    metric: str | None = None,
    tuned: bool = False,
    reference: str | Path | Run | None = None,
    figures: bool = False,
) -> Comparison:
    """Compare runs over subjects, on equal evidence.

    Parameters
    ----------
    *runs : Run, str, Path, or a list of those
        Runs, or folders under which they lie. The default is `outputs`.
    out : str or Path, optional
        A folder for the report and its tables.
    seconds : float, optional
        The stretch of EEG on which every row decides. The default is the shortest that fits all.
    metric : {"accuracy", "balanced_accuracy", "rmse"}, optional
        By which rows are ranked and tested. The default is the runs' own.
    tuned : bool
        Add a row for each model that takes, in each fold, the setting that its validation data prefers.
    reference : str, Path or Run, optional
        A row, by its name or one of its runs. Each other row gets its difference from that one.
    figures : bool
        Also draw a paper's figures into `out`.

    Returns
    -------
    Comparison
    """
    if figures and out is None:
        raise UserError("figures=True needs a folder to draw them into. Give it as out.")
    sources = [each for given in runs for each in ([given] if isinstance(given, str | Path | Run) else given)]
    result = comparison.compare(
        sources if runs else ["outputs"],
        seconds=seconds,
        metric=metric,
        tuned="also" if tuned else "no",
        references=[] if reference is None else [reference],
    )
    if out is not None:
        exports.save(result, Path(out), figures=figures)
    return result


def predict(
    run: str | Path | Run,
    file: Any,
    *,
    fold: int | None = None,
    calibration: Any = (),
    subject: str | None = None,
    baseline: Any = None,
    onset: float = 0.0,
    duration: float | None = None,
    rate: float | None = None,
    channel_names: Sequence[str] = (),
    unit: str | float | None = None,
    config_dir: str | Path | None = None,
) -> pd.DataFrame:
    """Classify each window of a recording with a stored run. For many recordings, use `load_model`.

    Parameters
    ----------
    run : Run, str or Path
        The run, or its folder.
    file : str, Path, Raw or array
        The recording. An array is (channel, time) in µV, with the channels and the rate of the run's recordings.
    fold : int, optional
        Use this fold alone. The default is the mean of all.
    calibration : list of str or Path
        Under `normalize=subject` or `align`, or `preprocess.eyes`: recordings of the new person that cover the classes
        evenly.
    subject : str, optional
        In place of `calibration`: a person of the run, whose statistics are used.
    baseline : str or Path, optional
        Under `dataset.baseline=subtract`: a resting recording.
    onset, duration : float
        The stretch to classify, in seconds. The default is all of the file.
    rate, channel_names, unit : optional
        For a file that does not tell them: its rate in Hz, its channels' names, and uV, mV, V or the µV of one step.
    config_dir : str or Path, optional
        The folder that holds your own model's file.

    Returns
    -------
    DataFrame
        `window`, `onset` in seconds, `predicted`, and `p_<class>` for each class. Under regression, `predicted` is the
        rating.
    """
    return LoadedModel(run_at(run), fold, code=code_folder(config_dir) if config_dir else None).predict(
        file,
        calibration=calibration,
        subject=subject,
        baseline=baseline,
        onset=onset,
        duration=duration,
        rate=rate,
        channel_names=channel_names,
        unit=unit,
    )
