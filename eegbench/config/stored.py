"""The settings that repeat a stored run: its config.yaml, in which nothing is left to the defaults of today."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from eegbench.config import compose as config
from eegbench.config.overrides import GROUPS, parse, quoted
from eegbench.core.errors import UserError, suggestion
from eegbench.report.commands import python_call
from eegbench.runner.settings import Settings
from eegbench.runs.naming import key_of
from eegbench.runs.run import Run

_OF_THE_MACHINE = ("output_dir", "jobs")


def settings_again(run: Run, words: Sequence[str]) -> Settings:
    """`words` change some of them, and are in Hydra's grammar."""
    if run.settings.model.is_object:
        call = python_call(run.summary.command, "<the same object>")
        raise UserError(f"this run's model was a Python object, which only Python can give again:\n{call}")
    usual: Any = OmegaConf.to_container(OmegaConf.load(config.CONF / "config.yaml"))
    values = {key: usual[key] for key in usual.keys() - {"defaults", "hydra"}} | copy.deepcopy(run.config)
    values |= {key: usual[key] for key in _OF_THE_MACHINE} | {"resume": False}
    values["features"] = usual["features"] | values["features"]
    if values["published"]:
        values["published"].pop("changed", None)
    for group in ("dataset", "test_dataset"):
        if "download" in (values[group] or {}):  # a stranger's run must not choose what is fetched, or where to
            values[group]["download"] = False
    for word in words:
        if key_of(word) != "hydra.run.dir":
            _change(values, word)
    settings = Settings.parse(values, (*run.summary.overrides, *words))
    return replace(settings, study_words=(*run.summary.command, *words))


def folder_again(run: Run, words: Sequence[str]) -> Path:
    placing = [word for word in words if key_of(word) in ("output_dir", "hydra.run.dir")]
    usual = "hydra.run.dir=" + quoted("${output_dir}/${now:%Y-%m-%d_%H-%M-%S}_rerun_${now:%f}")
    folder = config.folder_of(config.compose([usual, *placing]), "run")
    if folder.resolve() == run.folder.resolve():
        raise UserError("hydra.run.dir is the folder of the run that is to be repeated. Choose another.")
    return folder


def _change(values: dict[str, Any], word: str) -> None:
    key = key_of(word)
    override = parse(word)
    if key in GROUPS or override.is_sweep_override() or override.is_delete():
        raise UserError(f"{word}: rerun takes single values of the run's own settings. This needs a new command.")
    *groups, name = key.split(".")
    node = values
    for group in groups:
        node = node[group] if isinstance(node.get(group), dict) else {}
    if name not in node and not (node and word.startswith("+")):
        raise UserError(f"{key} is not a setting of this run. {suggestion(name, node)}")
    node[name] = override.value()
