"""Runs of format 1 in today's form. No other module knows what an earlier release wrote, and no file is changed.

What cannot be rebuilt is None or empty:

| Unknown | In runs before |
| --- | --- |
| `design`, and so the tables `trials` and `without_eeg`; each fold's `temperature` and `steps` | 0.3.0 |
| `parameters`, `files`, `channel_order`, `trials_left_out` and `sources` | 0.4.0 |
| the ratings in study.csv, and `representation` | 0.5.0 |
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from eegbench.core.storage import digest, read_json
from eegbench.runs import integrity, naming
from eegbench.runs.access import Access
from eegbench.runs.record import Marks, ModelTraits, role_of
from eegbench.runs.stored import NO_ADAPTATION, StoredData, StoredSettings
from eegbench.runs.tracking import states

Reader = Callable[[str], Any]
"""From a file's name to its content as it was written."""

_CONFIG: dict[str, Any] = {
    "task": "classification",
    "metric": "accuracy",
    "positive_class": None,
    "quality": {
        "drop_bad": False,
        "drop_flat": False,
        "max_amplitude": None,
        "interpolate": False,
        "allow_alike": False,
    },
    "audit": {"mix_windows": False, "importance": False, "probe": None},
    "trainer": {"check_val_every_n_epoch": 1, "profiler": None},
    "preprocess": {"eyes": None},
    "callbacks": {},
    "adaptation": NO_ADAPTATION,
    "test_dataset": None,
    "init_from": None,
    "freeze": False,
    "steps": None,
    "title": None,
    "run_name": None,
    "candidates": [],
    "split": {"calibration_trials": 0, "calibration_labels": False, "calibration_classes": "all"},
    "dataset": {"channels": "all", "classes": "all", "last_seconds": None, "distinct_subjects": False},
    "model": {"balance_classes": False},
}
_FIRST_FORMS: dict[str, dict[str, Any]] = {  # of 0.1.0. They are faulty, and its weights fit no other.
    "eegbench.models.cugcn.CUGCN": {"rescale_masks": False},
    "eegbench.models.dgcnn.DGCNN": {"degrees": "rows"},
    "eegbench.models.vbhgnn.VBHGNN": {"gate": "softplus", "self_loops": True},
}
_CONFIG_BY_CLASS: dict[str, dict[str, Any]] = _FIRST_FORMS | {
    "eegbench.datasets.bids.Bids": {"stimulus": None, "projectors": False},
    "eegbench.datasets.recordings.Recordings": {"projectors": False},
    "eegbench.datasets.demo.Demo": {"shift": 1.0},
    "eegbench.models.braindecode.Braindecode": {"electrodes": "auto", "weights_rate": "auto"},
    "eegbench.splits.LeaveOneSubjectOut": {"n_train_subjects": None, "seed": 0},
    "eegbench.splits.UnsupervisedAdaptation": {"n_train_subjects": None, "seed": 0},
    "eegbench.splits.SubjectKFold": {"remainder": "spread"},
}
_DATA: dict[str, Any] = {
    "recipe": {"quality": {}},
    "layout": {"filter_bank": []},
    "sources": {},
    "channel_order": None,
    "ranges": {},
    "contents": None,
    "trials_left_out": None,
    "folds_left_out": 0,
    "eye_weights": {},
    "test_names": {},
    "pretraining": {},
}
_RESULTS: dict[str, Any] = {
    "leaky": False,
    "final": False,
    "positive_class": None,
    "design": None,
    "parameters": None,
    "notes": [],
    "files": {},
}
_TRAITS = {
    "Majority": ModelTraits(at_once=True, reads_eeg=False),
    "Linear": ModelTraits(can_fit_anything=False),
    "Riemann": ModelTraits(at_once=True),
    "SVM": ModelTraits(at_once=True),
}
_OF_THE_SOURCE = ("root", "manifest", "table", "labels", "subjects", "sessions", "encoding")


def upgraded(name: str, content: Any, read: Reader) -> Any:
    """Return the content of one of a run's files as today's release would have written it."""
    if name == "results.json":
        return _results(_filled(content, _RESULTS), read)
    if name == "config.yaml":
        for group in ("model", "dataset", "split"):
            content = _filled(content, {group: _CONFIG_BY_CLASS.get(content[group].get("_target_"), {})})
        return _filled(content | {"model": _with_its_arguments(content["model"])}, _CONFIG)
    if name == "data.json":
        return _data(content)
    if name == "folds.csv":
        return content.assign(**{column: np.nan for column in ("steps", "temperature") if column not in content})
    if name.startswith("weights/"):
        return _filled(content, {"temperature": 1.0, "chosen": {}})
    return content


def _filled(content: dict[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    filled = dict(content)
    for key, default in defaults.items():
        if isinstance(default, dict):
            filled[key] = _filled(content.get(key, {}), default)
        else:
            filled.setdefault(key, default)
    return filled


def _with_its_arguments(model: dict[str, Any]) -> dict[str, Any]:
    """These keys were a constructor's before they became ours."""
    theirs: dict[str, Any] = {key: model[key] for key in ("folder", "output", "extra_loss") if key in model}
    if isinstance(model.get("embedding"), str):
        theirs["embedding"] = model["embedding"]
    others = {key: value for key, value in model.items() if key not in theirs}
    return others | {"arguments": (model.get("arguments") or {}) | theirs} if theirs else model


def _data(content: dict[str, Any]) -> dict[str, Any]:
    """Slower signals were not brought up to a model's rate."""
    data = _filled(content, _DATA)
    if data["recipe"]["rate"]:
        data["recipe"]["rate"] = data["layout"]["rate"]
    return data


def _results(results: dict[str, Any], read: Reader) -> dict[str, Any]:
    if {"command", "access", "model_traits"} <= set(results):
        return results
    settings = StoredSettings.of(upgraded("config.yaml", read("config.yaml"), read))
    data = StoredData.of(_data(read("data.json")))
    took_no_step = results["folds_done"] > 0 and set(read("folds.csv").get("steps", ())) == {0}
    traits = _TRAITS.get(settings.model.built_in or "", ModelTraits(at_once=took_no_step))
    access = _access_by_split(settings, read("splits.csv"), transductive=results["transductive"])
    rebuilt = {
        "command": _command(settings, results["overrides"]),
        "access": asdict(access.with_inputs(settings, data)),
        "model_traits": asdict(traits),
    }
    return rebuilt | results


def _command(settings: StoredSettings, overrides: list[str]) -> list[str]:
    """Add what names the data to the words that bear on the result."""
    words = list(overrides)
    if settings.experiment not in (None, "benchmark", "shortcuts"):
        words.insert(0, f"experiment={settings.experiment}")
    given = set(map(naming.key_of, words))
    for key in _OF_THE_SOURCE:
        value = settings.dataset.options.get(key)
        if value not in (None, "all") and f"dataset.{key}" not in given:
            words.append(f"dataset.{key}={naming.typed(value)}")
    return words


def _access_by_split(settings: StoredSettings, splits: pd.DataFrame, *, transductive: bool) -> Access:
    learnt = splits[splits["role"].isin(["train", "validation"])]
    tested = splits[splits["role"] == "test"]
    trains_on_the_subject = not learnt.merge(tested[["fold", "subject"]].drop_duplicates()).empty
    shows_samples = settings.split.built_in == "UnsupervisedAdaptation"
    with_labels = bool(settings.split.options["calibration_labels"])
    return Access(
        own_statistics=transductive and settings.personal,
        calibration=bool(settings.split.options["calibration_trials"]) and (settings.personal or shows_samples),
        calibration_labels=with_labels,
        unlabelled_samples=transductive and (shows_samples or not settings.personal),
        labelled_trials=trains_on_the_subject and not with_labels,
    )


def changes_without_hashes(folder: Path, trials: pd.DataFrame, data: StoredData) -> list[str]:
    """Return warnings about the tables that were cut short or relabelled, in a run whose `files` are unknown."""
    changed = [table.name for table in sorted(folder.glob("*.csv")) if not table.read_bytes().endswith(b"\n")]
    if not trials.empty and "study.csv" not in changed:
        labels = zip(trials[["subject", "session", "trial"]].to_numpy().tolist(), trials["label"], strict=True)
        if digest(list(labels)) != data.fingerprints.labels:
            changed.append("study.csv")
    return [integrity.changed_warning(folder, changed)] if changed else []


def model_options(model: Any, options: Mapping[str, Any], *, is_plain: bool) -> tuple[dict[str, Any], list[str]]:
    """Return the options that build a user's model as format 1 did, and any warning.

    Of a plain module's outputs, the first counted. A subclass of our models got the form of 0.1.0 for what its YAML
    file did not say.
    """
    if is_plain:
        return {**options, "output": ["logits", 0], "extra_loss": False}, []
    for base in getattr(model, "__mro__", ())[1:]:
        form = _FIRST_FORMS.get(f"{base.__module__}.{base.__name__}", {})
        unsaid = {name: value for name, value in form.items() if name not in options}
        if unsaid and model.__init__ is base.__init__:
            return dict(options) | unsaid, []
        if unsaid:
            arguments = ", ".join(f"{name}={value!r}" for name, value in unsaid.items())
            return dict(options), [
                f"When this run was trained, {base.__name__} had the defaults {arguments}. If {model.__name__} leaves "
                "them to it, pass them in its constructor, or these predictions are wrong."
            ]
    return dict(options), []


def complete_tags(client: Any, experiment: str) -> None:
    """Give earlier runs in MLflow the tags by which the views go, so that none is missing or looks unmarked."""
    while sweeps := client.search_runs([experiment], "tags.level = 'sweep' and tags.state IS NULL"):
        for sweep in sweeps:
            client.set_tag(sweep.info.run_id, "state", states.OPEN)
    while runs := client.search_runs([experiment], "tags.level = 'run' and tags.state IS NULL"):
        for run in runs:
            tags = run.data.tags
            marks = Marks(**{mark.name: tags.get(mark.name) == "true" for mark in fields(Marks)})
            if "marks" not in tags:
                is_whole = run.data.metrics.get("folds_done", 0) == run.data.metrics.get("folds_total")
                raised = marks.raised() if is_whole else [*marks.raised(), "incomplete"]
                client.set_tag(run.info.run_id, "marks", ", ".join(raised))
            is_probe = run.data.params.get("audit.probe", "null") != "null"
            client.set_tag(run.info.run_id, "role", role_of(is_control=marks.shuffled_labels, is_probe=is_probe))
            client.set_tag(run.info.run_id, "data", run.data.params.get("dataset", ""))
            client.set_tag(run.info.run_id, "key", _logged_key(client, run.info.run_id))
            client.set_tag(run.info.run_id, "state", states.OPEN)


def _logged_key(client: Any, run: str) -> str:
    with suppress(Exception), TemporaryDirectory() as folder:  # a run that was killed has no results.json
        return digest(read_json(Path(client.download_artifacts(run, "results.json", folder)))["key"])
    return run
