"""The commands that take Hydra's overrides: running, `inspect`, `simulate` and `check`."""

import argparse
import os
import re
import shlex
from collections.abc import Sequence
from contextlib import nullcontext, suppress

from omegaconf import DictConfig

from eegbench.cli import sweeps
from eegbench.config import compose as config
from eegbench.config.overrides import for_hydra
from eegbench.core.errors import UserError, did_you_mean

_HYDRA_FLAGS = ("--cfg", "--info", "--shell-completion", "--hydra-help", "--package", "--resolve")


def _arguments(words: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """Return our flags, and the remaining words."""
    parser = argparse.ArgumentParser("eegbench", add_help=False, allow_abbrev=False)
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-cd", "--config-dir")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"])
    flags, rest = parser.parse_known_args(words)
    return flags, rest


def _overrides(rest: Sequence[str], config_dir: str | None, *, sweep: bool = False) -> list[str]:
    for word in rest:
        if word.startswith("-"):
            name = word.lstrip("-").partition("=")[0]
            hint = did_you_mean(name, [flag[2:] for flag in ("--multirun", "--config-dir", *_HYDRA_FLAGS)], "--")
            raise UserError(
                f"{word} is not an option. {hint}Settings are written without dashes, as in {name}=<value>."
            )
    return [*config.use_config_dir(config_dir), *(for_hydra(word, sweep=sweep) for word in rest)]


def _composed(words: Sequence[str]) -> DictConfig:
    flags, rest = _arguments(words)
    if flags.multirun or flags.cfg:
        raise UserError("-m and --cfg apply to running an experiment only.")
    return config.compose(_overrides(rest, flags.config_dir))


def _ask_hydra(words: Sequence[str]) -> None:
    """Let Hydra show a config, its own information, or completions."""
    line = re.sub(r"^(\S+) +(inspect|simulate|check) ", r"\1 ", os.environ.get("COMP_LINE", ""))
    completing = any(word.startswith("query=") for word in words)
    with suppress(UserError) if completing else nullcontext():
        sweeps.call_hydra(list(words), lambda _: None, COMP_LINE=line)


def run(words: Sequence[str]) -> int:
    if any(word.partition("=")[0] in (*_HYDRA_FLAGS[1:], "-sc", "-i", "-p") for word in words):
        _ask_hydra(words)
        return 0
    flags, rest = _arguments(words)
    overrides = _overrides(rest, flags.config_dir, sweep=flags.multirun)
    if flags.cfg:
        config.compose(overrides)
        _ask_hydra([*overrides, "--cfg", flags.cfg])
        return 0
    if flags.multirun or any(word.startswith("experiment=") for word in overrides):
        # A preset may be a sweep by itself, and then the words may list values too.
        as_sweep = _overrides(rest, flags.config_dir, sweep=True)
        if study := config.study_in(sweeps.first_job(as_sweep)):
            return _run_study(study, as_sweep)
        if flags.multirun or config.is_sweep(config.compose(sweeps.first_job(as_sweep))):
            return sweeps.run_sweep(as_sweep)

    composed = config.compose(overrides)
    if config.is_sweep(composed):
        return sweeps.run_sweep(overrides)
    if config.uses_plugins(composed):
        raise UserError("hydra/launcher and hydra/sweeper apply to sweeps only. Add -m.")
    settings = config.settings_of(composed)

    from eegbench.core.terminal import Terminal
    from eegbench.runner.experiment import run_experiment

    run_experiment(settings, config.folder_of(composed, "run"), Terminal())
    return 0


def _run_study(name: str, words: list[str]) -> int:
    from eegbench.core.terminal import Terminal
    from eegbench.studies.benchmark import run_benchmark
    from eegbench.studies.calibration import run_calibration
    from eegbench.studies.shortcuts import run_shortcuts

    {"benchmark": run_benchmark, "shortcuts": run_shortcuts, "calibration": run_calibration}[name](words, Terminal())
    return 0


def inspect(words: Sequence[str]) -> None:
    settings = config.settings_of(_composed(words))

    from eegbench.core.terminal import Terminal
    from eegbench.runner.inspection import inspect_data

    inspect_data(settings, Terminal())


def check(words: Sequence[str]) -> None:
    flags, rest = _arguments(words)
    overrides = _overrides(rest, flags.config_dir, sweep=True)

    from eegbench.core.terminal import Terminal
    from eegbench.studies.installation import run_check

    run_check(overrides, Terminal())


def simulate(words: Sequence[str]) -> None:
    settings = config.settings_of(_composed(words))

    from eegbench.core.options import build
    from eegbench.core.terminal import Terminal
    from eegbench.simulation.population import Options
    from eegbench.simulation.writing import write_files

    terminal = Terminal()
    options = build(Options, settings.general.simulate, "simulate")
    root, files = write_files(
        settings.dataset, options, settings.general.seed, lambda items: terminal.track(items, "Writing")
    )
    size = sum(file.stat().st_size for file in files) / 1e6
    terminal.say(f"Wrote {len(files)} simulated files ({size:,.0f} MB) to {root}. They are not real EEG. Try:")
    terminal.say(f"  eegbench model=linear dataset={settings.name('dataset')} {shlex.quote(f'dataset.root={root}')}")
