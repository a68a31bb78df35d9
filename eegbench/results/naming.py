"""Settings as flat names, and runs named by the settings in which they differ."""

from collections.abc import Mapping, Sequence
from typing import Any

COMPONENTS = ("model", "dataset", "split", "augmentation")
CIRCUMSTANCES = frozenset(
    {"jobs", "folds", "resume", "pictures", "output_dir", "published", "experiment", "ablation", "positive_class"}
    | {"title", "checkpoint_seconds", "trainer.default_root_dir"}
    | {
        f"dataset.{key}"
        for key in ("root", "manifest", "table", "labels", "download", "url", "subjects", "sessions", "encoding")
    }
)
"""Settings that say where and how a run happens, or which data it reads. The data counts by its content."""


_BROUGHT = {"augmentation", "preprocess.bandpass"}
_OF_A_BUDGET = ("steps", "candidates", "trainer.max_epochs", "trainer.limit_train_batches")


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
    return sorted((key, repr(value)) for key, value in pairs if key not in CIRCUMSTANCES)


def defining(config: Mapping[str, Any]) -> dict[str, str]:
    """Return the settings that can change a fold's result."""
    return {key: value for key, value in flat(config).items() if key not in CIRCUMSTANCES}


def marked(text: str, simulated: bool) -> str:
    return f"{text} (simulated)" if simulated else text


def names(settings: Sequence[Mapping[str, str]], overrides: Sequence[Sequence[str]]) -> list[str]:
    """Name each by its model and by what sets it apart. A model's own settings are compared within that model.

    So are those that a model brings along, unless its `overrides` chose them. If a setting differs only between
    models, it is named where it departs from that of most.
    """

    in_steps = any(each.get("steps", "null") != "null" for each in settings)  # the verdict then gives the budgets

    def name(own: Mapping[str, str], typed_words: Sequence[str]) -> str:
        chosen = {key_of(word).replace("ablation", "augmentation") for word in typed_words}
        words, kin = [own["model"]], [other for other in settings if other["model"] == own["model"]]
        for key, value in own.items():
            group = key.partition(".")[0]
            rivals = kin if key in _BROUGHT - chosen or (key in _OF_A_BUDGET and in_steps) else settings
            rivals = [other for other in rivals if key in other]
            if group in COMPONENTS and key != group:
                rivals = [other for other in rivals if other.get(group) == own.get(group)]
            if key == "code":
                rivals = [other for other in rivals if {**other, key: value} == own]
            differing = [other["model"] for other in rivals if other[key] != value]
            usual = own["model"] not in differing and 2 * len(differing) < len(rivals)
            if key != "model" and differing and not usual:
                words.append(f"{key}={value}")
        return " ".join(words)

    return list(map(name, settings, overrides))
