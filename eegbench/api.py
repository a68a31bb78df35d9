"""The Python interface, for notebooks and scripts. Mistakes raise `UserError`, failed folds `TrainingError`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from eegbench.config import compose as config
from eegbench.config.overrides import for_hydra, from_python
from eegbench.errors import Findings, UserError
from eegbench.formats.source import FileHints
from eegbench.options import build
from eegbench.prediction.predicting import predict_file
from eegbench.report import comparison, exports
from eegbench.report.comparison import Comparison
from eegbench.results.run import Run
from eegbench.runner.experiment import run_experiment
from eegbench.terminal import Terminal

__all__ = ["Comparison", "Run", "benchmark", "calibration", "compare", "load_run", "predict", "run", "shortcuts"]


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
        Settings as keywords, with `__` for the dot: `run(model="linear", trainer__max_epochs=5)`.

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
    composed = config.compose(_words(overrides, config_dir, settings))
    if composed.study:
        raise UserError(f"this experiment is several runs. Call eegbench.{composed.study}() with the same settings.")
    if config.is_sweep(composed):
        raise UserError("this preset is a sweep. Start it from the shell, or loop over its settings.")
    return run_experiment(config.settings_of(composed), config.folder_of(composed, "run"), Terminal(quiet=quiet))


def benchmark(
    *overrides: str, config_dir: str | Path | None = None, quiet: bool = False, **settings: object
) -> Comparison:
    """Do `experiment=benchmark`: tune every model that applies, run the checks, and recommend one.

    Parameters
    ----------
    *overrides, config_dir, quiet, **settings
        As for `run`. The words `model=a,b` and `seed=0,1` may list values.

    Returns
    -------
    Comparison
        With its `recommendation`.
    """
    from eegbench.studies.benchmark import run_benchmark

    words = _words(["experiment=benchmark", *overrides], config_dir, settings, sweep=True)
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

    return run_shortcuts(_words(["experiment=shortcuts", *overrides], config_dir, settings), Terminal(quiet=quiet))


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

    return run_calibration(_words(["experiment=calibration", *overrides], config_dir, settings), Terminal(quiet=quiet))


def _words(
    overrides: Sequence[str], config_dir: str | Path | None, settings: Mapping[str, object], sweep: bool = False
) -> list[str]:
    words = [*overrides, *(f"{key.replace('__', '.')}={from_python(value)}" for key, value in settings.items())]
    return [*config.use_config_dir(config_dir), *(for_hydra(word, sweep=sweep) for word in words)]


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
    metric : {"accuracy", "balanced_accuracy"}, optional
        By which rows are ranked and tested. The default is the runs' own.
    tuned : bool
        Add a row for each model that takes, in each fold, the setting that its validation data prefers.

    Returns
    -------
    Comparison
    """
    sources = [each for given in runs for each in ([given] if isinstance(given, str | Path | Run) else given)]
    result = comparison.compare(
        sources if runs else ["outputs"], seconds=seconds, metric=metric, tuned="also" if tuned else "no"
    )
    if out is not None:
        exports.save(result, Path(out))
    return result


def predict(
    run: str | Path | Run,
    file: str | Path,
    *,
    fold: int | None = None,
    calibration: Sequence[str | Path] = (),
    subject: str | None = None,
    baseline: str | Path | None = None,
    onset: float = 0.0,
    duration: float | None = None,
    rate: float | None = None,
    channel_names: Sequence[str] = (),
    unit: str | float | None = None,
    config_dir: str | Path | None = None,
) -> pd.DataFrame:
    """Classify each window of a recording with a stored run.

    Parameters
    ----------
    run : Run, str or Path
        The run, or its folder.
    file : str or Path
        The recording.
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
        `window`, `onset` in seconds, `predicted`, and `p_<class>` for each class.
    """
    config.use_config_dir(config_dir)
    findings = Findings()
    table = predict_file(
        run if isinstance(run, Run) else Run(run),
        Path(file),
        findings,
        fold=fold,
        calibration=list(map(Path, [calibration] if isinstance(calibration, str | Path) else calibration)),
        subject=subject,
        baseline=None if baseline is None else Path(baseline),
        onset=onset,
        duration=duration,
        hints=build(FileHints, {"rate": rate, "channel_names": list(channel_names), "unit": unit}, ""),
    )
    Terminal(stderr=True).findings(findings)
    return table
