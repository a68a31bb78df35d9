"""The Python interface, for notebooks and scripts. Mistakes raise `UserError`, failed folds `TrainingError`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from eegbench.comparison import exports, groups
from eegbench.comparison.groups import Comparison
from eegbench.config import compose as config
from eegbench.config.overrides import for_hydra, from_python
from eegbench.errors import Findings, UserError
from eegbench.formats.source import FileHints
from eegbench.options import build
from eegbench.prediction.predicting import predict_file
from eegbench.results.run import Run
from eegbench.runner.experiment import run_experiment
from eegbench.terminal import Terminal

__all__ = ["Comparison", "Run", "benchmark", "calibration", "compare", "load_run", "predict", "run", "shortcuts"]


def run(*overrides: str, config_dir: str | Path | None = None, quiet: bool = False, **settings: object) -> Run:
    """Run one experiment.

    Settings are given as on the command line, `run("model=linear", "trainer.max_epochs=5")`, or as keywords
    with `__` for the dot, `run(model="linear", trainer__max_epochs=5)`.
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
    """Do `experiment=benchmark`. Settings are given as for `run`; the words `model=a,b` and `seed=0,1` list values."""
    from eegbench.studies.benchmark import run_benchmark

    words = _words(["experiment=benchmark", *overrides], config_dir, settings, sweep=True)
    return run_benchmark(words, Terminal(quiet=quiet))


def shortcuts(
    *overrides: str, config_dir: str | Path | None = None, quiet: bool = False, **settings: object
) -> pd.DataFrame:
    """Do `experiment=shortcuts`, and return its table. Settings are given as for `run`."""
    from eegbench.studies.shortcuts import run_shortcuts

    return run_shortcuts(_words(["experiment=shortcuts", *overrides], config_dir, settings), Terminal(quiet=quiet))


def calibration(
    *overrides: str, config_dir: str | Path | None = None, quiet: bool = False, **settings: object
) -> pd.DataFrame:
    """Do `experiment=calibration`, and return its table. Settings are given as for `run`."""
    from eegbench.studies.calibration import run_calibration

    return run_calibration(_words(["experiment=calibration", *overrides], config_dir, settings), Terminal(quiet=quiet))


def _words(
    overrides: Sequence[str], config_dir: str | Path | None, settings: Mapping[str, object], sweep: bool = False
) -> list[str]:
    words = [*overrides, *(f"{key.replace('__', '.')}={from_python(value)}" for key, value in settings.items())]
    return [*config.use_config_dir(config_dir), *(for_hydra(word, sweep=sweep) for word in words)]


def load_run(folder: str | Path) -> Run:
    """Open a finished run, and warn if its files have changed since it ended."""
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
    """Compare runs, or all runs under some folders (default: `outputs`). With `out`, write the report there."""
    sources = [each for given in runs for each in ([given] if isinstance(given, str | Path | Run) else given)]
    result = groups.compare(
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
    """Return the class probabilities of each window of a recording, averaged over folds unless one is chosen.

    A run with `normalize=subject` or `align` needs either `calibration`, recordings of the new person that cover the
    classes, or `subject`, a person of the run. `rate`, `channel_names` and `unit` are for files that do not tell.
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
