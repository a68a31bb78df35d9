"""What each task makes of the settings and of a data set. This loads no large library, so mistakes show at once."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.datasets.base import Dataset
from eegbench.datasets.labels.ratings import UNDIVIDED
from eegbench.datasets.trials import Labelling, TrialInfo

_GROUPS = ("dataset", "test_dataset")
_OF_CLASSES = (
    *("positive_class", "model.balance_classes", "model.label_noise", "split.calibration_classes"),
    *(f"{group}.{key}" for group in _GROUPS for key in ("threshold", "tie", "classes")),
)


class TaskSettings(NamedTuple):
    metrics: tuple[str, ...]  # that the setting `metric` may name
    complete: Callable[[Mapping[str, Any], Collection[str]], dict[str, Any]]  # the config, given the typed keys
    label: Callable[[Dataset, Sequence[TrialInfo], Findings], Labelling]  # gives the trials their targets


def _for_classes(config: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    for group in _GROUPS:
        if (config[group] or {}).get("threshold") == UNDIVIDED:
            raise UserError(f"{group}.threshold={UNDIVIDED} makes no classes. Set task=regression in its place.")
    return dict(config)


def _for_ratings(config: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    if typed := [key for key in _OF_CLASSES if key in keys]:
        raise UserError(f"{typed[0]} is about classes, and task=regression has none. Leave it out.")
    if config["published"]:
        raise UserError("this preset is of a paper's table of accuracies, so task=regression cannot apply.")
    completed = {**config, "model": config["model"] | {"balance_classes": False}}
    for group in filter(config.get, _GROUPS):
        if isinstance(targets := config[group].get("target"), list) and len(targets) > 1:
            raise UserError(
                f"task=regression predicts one rating in a run. For a column of each, write {group}.target="
                f"{','.join(map(str, targets))} without brackets, with -m or experiment=benchmark."
            )
        if "threshold" in config[group]:
            completed[group] = config[group] | {"threshold": UNDIVIDED}
    return completed


SETTINGS = {
    "classification": TaskSettings(
        ("accuracy", "balanced_accuracy"), _for_classes, lambda dataset, *rest: dataset.classify(*rest)
    ),
    "regression": TaskSettings(("rmse",), _for_ratings, lambda dataset, *rest: dataset.keep_ratings(*rest)),
}


def completed(config: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """Return the config with what its task decides, and refuse what that cannot use. `keys` are those typed."""
    name = str(config["task"])
    if name not in SETTINGS:
        raise UserError(f"task={name} is not allowed. {suggestion(name, SETTINGS)}")
    whole = SETTINGS[name].complete(config, keys)
    if config["metric"] not in (metrics := ("auto", *SETTINGS[name].metrics)):
        raise UserError(f"metric={config['metric']} is not allowed for {name}. {suggestion(config['metric'], metrics)}")
    return whole
