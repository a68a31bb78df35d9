"""Settings as flat names, and runs named by the settings in which they differ."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

COMPONENTS = ("model", "dataset", "split", "augmentation", "adaptation")
OF_A_COLUMN = ("dataset", "test_dataset", "split")
"""The groups that choose what is tested, and so a column of a table."""

_OF_READING = (
    *("root", "manifest", "table", "labels", "download", "url", "encoding"),
    *("subjects", "sessions", "distinct_subjects", "session_order"),
)
WITHOUT_EFFECT = frozenset(
    {"jobs", "folds", "resume", "pictures", "output_dir", "published", "experiment", "ablation", "positive_class"}
    | {"title", "run_name", "checkpoint_seconds", "trainer.default_root_dir", "model.folder"}
    | {f"{group}.{key}" for group in ("dataset", "test_dataset") for key in _OF_READING}
)
"""Settings that say where and how a run happens, or which data it reads. The data counts by its content."""

WHOLE_MODEL = "full"
"""The choice of `ablation` that takes nothing away."""

_BROUGHT_BY_MODELS = {"augmentation", "adaptation", "preprocess.bandpass"}
_PRESETS = ("ablation", "experiment")
_HASHES = ("code", "model.fingerprint")
_OF_A_BUDGET = {"steps", "candidates", "trainer.max_epochs", "trainer.limit_train_batches"}
# These do nothing to a model that is fitted at once.
_OF_TRAINING = ("trainer", "steps", "callbacks", "augmentation", "adaptation", "init_from", "freeze")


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
    groups = [group for group in (*COMPONENTS, "test_dataset", "trainer") if config[group]]
    pairs = [(key, value) for key, value in config.items() if key not in groups]
    pairs += [(f"{group}.{key}", value) for group in groups for key, value in config[group].items()]
    return sorted((key, repr(value)) for key, value in pairs if key not in WITHOUT_EFFECT)


def defining(config: Mapping[str, Any]) -> dict[str, str]:
    """Return the settings that can change a fold's result."""
    return {key: value for key, value in flat(config).items() if key not in WITHOUT_EFFECT}


def marked(text: str, simulated: bool) -> str:
    return f"{text} (simulated)" if simulated else text


def name(settings: Mapping[str, str], keys: Iterable[str]) -> str:
    shown = [key for key in keys if key in settings and not (key in _PRESETS and settings[key] == "null")]
    return " ".join([head(settings), *(f"{key}={settings[key]}" for key in shown)])


def head(settings: Mapping[str, str]) -> str:
    """Return the first word of a name."""
    given = settings.get("run_name", "null")
    return settings["model"] if given == "null" else given


def telling_keys(
    settings: Sequence[Mapping[str, str]], overrides: Sequence[Sequence[str]], at_once: Collection[str] = ()
) -> list[list[str]]:
    """Return, for each, the settings that set it apart: those that the user varied or, if that is not enough, all.

    A model's own settings are compared within that model. So are those that a model brings along, unless its
    `overrides` chose them. If a setting differs only between models, it is named where it departs from that of most.
    `at_once` are the models that are fitted at once. Their settings of training are compared within the model alone.
    """
    all_keys = dict.fromkeys(key for of_run in settings for key in of_run)
    differing = [key for key in all_keys if len({of_run[key] for of_run in settings if key in of_run}) > 1]
    in_steps = any(each.get("steps", "null") != "null" for each in settings)  # the verdict then gives the budgets
    complete = []
    for of_run, words in zip(settings, overrides, strict=True):
        within_the_model = {*_PRESETS, *(_BROUGHT_BY_MODELS - set(map(key_of, words)))}
        if in_steps:
            within_the_model |= _OF_A_BUDGET
        if of_run["model"] in at_once:
            within_the_model |= {key for key in differing if key.partition(".")[0] in _OF_TRAINING}
        has_a_name = of_run.get("run_name", "null") != "null"
        rivals = [
            other
            for other in settings
            if head(other) == head(of_run) or not (has_a_name or head(other) != other["model"])
        ]
        keys = [key for key in differing if key in of_run and key != "run_name" and (has_a_name or key != "model")]
        training = [other for other in rivals if other["model"] not in at_once or other["model"] == of_run["model"]]
        telling = []
        for key in keys:
            others = training if key.partition(".")[0] in _OF_TRAINING else rivals
            if _sets_apart(key, of_run, others, key in within_the_model):
                telling.append(key)
        complete.append(telling)

    varied = {*_PRESETS, *(key_of(word) for words in overrides for word in words)}
    short = [[key for key in keys if key in varied] for keys in complete]
    uses = Counter(map(name, settings, short))
    return [
        few if uses[name(of_run, few)] == 1 else many
        for of_run, few, many in zip(settings, short, complete, strict=True)
    ]


def _sets_apart(
    key: str, of_run: Mapping[str, str], settings: Sequence[Mapping[str, str]], within_the_model: bool
) -> bool:
    rivals = [other for other in settings if key in other]
    if within_the_model:
        rivals = [other for other in rivals if other["model"] == of_run["model"]]
    group = key.partition(".")[0]
    if group in COMPONENTS and key != group:
        rivals = [other for other in rivals if other.get(group) == of_run.get(group)]
    if key in _HASHES:  # these are named only where nothing else differs
        hashes = dict.fromkeys(_HASHES, "")
        rivals = [other for other in rivals if {**other, **hashes} == {**of_run, **hashes}]
    differing = [other["model"] for other in rivals if other[key] != of_run[key]]
    is_usual = key != "model" and of_run["model"] not in differing and 2 * len(differing) < len(rivals)
    return len(differing) > 0 and not is_usual
