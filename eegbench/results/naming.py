"""Settings as flat names, and runs named by the settings in which they differ."""

from collections.abc import Mapping, Sequence
from typing import Any

COMPONENTS = ("model", "dataset", "split", "augmentation")
WITHOUT_EFFECT = frozenset(
    {"jobs", "folds", "resume", "pictures", "output_dir", "published", "experiment", "ablation", "positive_class"}
    | {"title", "checkpoint_seconds", "trainer.default_root_dir"}
    | {
        f"dataset.{key}"
        for key in ("root", "manifest", "table", "labels", "download", "url", "subjects", "sessions", "encoding")
    }
)
"""Settings that say where and how a run happens, or which data it reads. The data counts by its content."""


_BROUGHT_BY_MODELS = {"augmentation", "preprocess.bandpass"}
_HASHES = ("code", "model.fingerprint")
_OF_A_BUDGET = {"steps", "candidates", "trainer.max_epochs", "trainer.limit_train_batches"}


def flat(config: Mapping[str, Any]) -> dict[str, str]:
    """Return the settings as they are typed: `model` is the model's name, and `model.lr` one of its settings."""
    settings: dict[str, str] = {}
    for key, value in config.items():
        if key == "callbacks":
            settings[key] = typed(list(value)) if value else "none"
            settings |= {f"{key}.{name}.{own}": typed(item) for name in value for own, item in value[name].items()}
        elif isinstance(value, Mapping) and key != "published":
            settings |= {key if name == "name" else f"{key}.{name}": typed(item) for name, item in value.items()}
        else:
            settings[key] = typed(value)
    if isinstance(share := config.get("trainer", {}).get("limit_train_batches"), float):
        settings["trainer.limit_train_batches"] = repr(share)  # 1.0 is not 1
    return settings


def typed(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(typed, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def key_of(word: str) -> str:
    """Return the setting that a word of the command line changes."""
    return word.partition("=")[0].lstrip("+~")


def setting_of(name: str) -> str:
    """Return the setting that a key of `candidates` or of a benchmark's grid stands for."""
    return name if name == "normalize" else f"model.{name}"


def exactly(config: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return `defining` with each value's type and order: to Lightning, 1 is one batch and 1.0 is all."""
    pairs = [(key, value) for key, value in config.items() if key not in COMPONENTS and key != "trainer"]
    pairs += [(f"{group}.{key}", value) for group in (*COMPONENTS, "trainer") for key, value in config[group].items()]
    return sorted((key, repr(value)) for key, value in pairs if key not in WITHOUT_EFFECT)


def defining(config: Mapping[str, Any]) -> dict[str, str]:
    """Return the settings that can change a fold's result."""
    return {key: value for key, value in flat(config).items() if key not in WITHOUT_EFFECT}


def marked(text: str, simulated: bool) -> str:
    return f"{text} (simulated)" if simulated else text


def names(settings: Sequence[Mapping[str, str]], overrides: Sequence[Sequence[str]]) -> list[str]:
    """Name each by its model and by what sets it apart. A model's own settings are compared within that model.

    So are those that a model brings along, unless its `overrides` chose them. If a setting differs only between
    models, it is named where it departs from that of most.
    """

    in_steps = any(each.get("steps", "null") != "null" for each in settings)  # the verdict then gives the budgets
    found = []
    for own, words in zip(settings, overrides, strict=True):
        chosen = {key_of(word).replace("ablation", "augmentation") for word in words}
        within_the_model = _BROUGHT_BY_MODELS - chosen
        if in_steps:
            within_the_model |= _OF_A_BUDGET
        telling = [key for key in own if key != "model" and _sets_apart(key, own, settings, key in within_the_model)]
        found.append(" ".join([own["model"], *(f"{key}={own[key]}" for key in telling)]))
    return found


def _sets_apart(
    key: str, own: Mapping[str, str], settings: Sequence[Mapping[str, str]], within_the_model: bool
) -> bool:
    rivals = [other for other in settings if key in other]
    if within_the_model:
        rivals = [other for other in rivals if other["model"] == own["model"]]
    group = key.partition(".")[0]
    if group in COMPONENTS and key != group:
        rivals = [other for other in rivals if other.get(group) == own.get(group)]
    if key in _HASHES:  # these are named only where nothing else differs
        hashes = dict.fromkeys(_HASHES, "")
        rivals = [other for other in rivals if {**other, **hashes} == {**own, **hashes}]
    differing = [other["model"] for other in rivals if other[key] != own[key]]
    is_usual = own["model"] not in differing and 2 * len(differing) < len(rivals)
    return len(differing) > 0 and not is_usual
