"""Composing the config, with mistakes explained in a few lines."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra import compose as hydra_compose
from hydra import initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from eegbench.config.explanation import CONF
from eegbench.config.explanation import choices as files_of_group
from eegbench.config.overrides import GROUPS, PRESETS, from_python, parse, quoted
from eegbench.core.errors import UserError, did_you_mean, suggestion
from eegbench.core.importing import code_folder
from eegbench.report.papers.tables import paper_tables
from eegbench.runs.naming import COMPONENTS, WHOLE_MODEL, key_of, typed

if TYPE_CHECKING:
    from eegbench.runner.settings import Settings

_CONFIG_ERRORS = (HydraException, OmegaConfBaseException, YAMLError, ValueError)
_OTHER_SINGLE_CHOICES = ("paper", "paper_model", "hydra/launcher", "hydra/sweeper")
_INSTALL = ' For {}, run pip install -e ".[{}]" in a clone, or else pip install {}.'
_EXTRAS = {
    "hydra/launcher": _INSTALL.format("SLURM", "slurm", "hydra-submitit-launcher"),
    "hydra/sweeper": _INSTALL.format("a search", "search", "hydra-optuna-sweeper"),
}


OmegaConf.register_new_resolver("data", lambda name: f"<data:{name}>", replace=True)  # see models/sizes.py


def use_config_dir(folder: str | Path | None) -> list[str]:
    """Let a user's classes be imported from the current and the given folder. Return the override for its configs."""
    absolute = code_folder(folder)
    return [] if absolute is None else [f"hydra.searchpath=[{quoted(f'file://{absolute}')}]"]


@contextmanager
def _hydra() -> Iterator[None]:
    """Lend Hydra's global state to our configs, and give it back to a program that uses Hydra itself."""
    outer = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_dir(str(CONF), version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = outer


def compose(words: Sequence[str]) -> DictConfig:
    """Compose overrides that are in Hydra's grammar. The result includes the `hydra` node."""
    for word in words:
        require_one_choice(word)
    with _hydra():
        try:
            if "test_dataset" in map(key_of, words):
                _offer_test_datasets(words)
            composed = hydra_compose("config", list(words), return_hydra_config=True)
            for group in PRESETS:
                _require_compatible(group, words)
            return composed
        except _CONFIG_ERRORS as error:
            problems = []
            with suppress(*_CONFIG_ERRORS):
                problems = _mistakes(words)
            raise UserError(*problems or [first_lines(error)]) from None


def _offer_test_datasets(words: Sequence[str]) -> None:
    """Make each choice of `dataset`, a user's too, a choice of the group `test_dataset`."""
    search = [word for word in words if key_of(word) == "hydra.searchpath"]
    loader = GlobalHydra.instance().config_loader()
    shared = OmegaConf.load(CONF / "config.yaml").dataset
    for name in loader.get_group_options("dataset", config_name="config", overrides=search):
        defaults = ["_self_", f"/dataset/{name}@_here_", {"override /split@_global_.split": "cross_dataset"}]
        ConfigStore.instance().store(name=name, group="test_dataset", node={"defaults": defaults, **shared})


def require_one_choice(word: str) -> None:
    """Hydra would merge the files of a list, so that the last wins and the run has no name."""
    group = key_of(word)
    value = word.partition("=")[2].strip()
    if not value.startswith("["):
        return
    names = value.strip("[]").replace(" ", "").replace('"', "")
    if group in (*COMPONENTS, "test_dataset"):
        raise UserError(f"{word}: a run has one {group}. To run each in turn, write -m {group}={names}.")
    if group in _OTHER_SINGLE_CHOICES:
        raise UserError(f"{word}: a command has one {group}. Choose one, as in {group}={names.partition(',')[0]}.")


def _listed(words: Sequence[str], group: str) -> list[str]:
    """Return the choices of a group, if they were typed as a list in brackets."""
    choosing = [word for word in words if key_of(word) == group]
    value = parse(choosing[-1]).value() if choosing else None
    return list(map(str, value)) if isinstance(value, list) else []


def _require_compatible(group: str, words: Sequence[str]) -> None:
    """The presets of a list apply together, which they cannot if it matters which of them comes last."""
    names = _listed(words, group)
    if len(names) < 2:
        return
    others = [word for word in words if key_of(word) != group]
    outcomes = []
    for place in range(len(names)):
        order = from_python(names[place:] + names[:place])
        composed = hydra_compose("config", [*others, f"{group}={order}"])
        outcomes.append({key: typed(value) for key, value in _leaves(OmegaConf.to_container(composed))})
    keys = dict.fromkeys(key for outcome in outcomes for key in outcome)
    if clashing := [key for key in keys if len({outcome.get(key) for outcome in outcomes}) > 1]:
        in_turn = f"write -m ablation={','.join(names)}" if group == "ablation" else "give each a command of its own"
        raise UserError(
            f"{group}={typed(names)}: these give {clashing[0]} different values, so they cannot apply together. "
            f"To run each in turn, {in_turn}."
        )


def _leaves(node: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in node.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _choices(recorded: Mapping[str, str | None], words: Sequence[str]) -> dict[str, str | None]:
    """Return the name of each group's choice. Hydra records none for a list."""
    choices = dict(recorded)
    for group in PRESETS:
        names = sorted(set(_listed(words, group)))
        if len(names) > 1 and WHOLE_MODEL in names:
            names.remove(WHOLE_MODEL)
        if names:
            choices[group] = names[0] if len(names) == 1 else typed(names)
    return choices


def first_lines(error: Exception) -> str:
    text = str(error).partition("Config search path")[0].partition("full_key")[0].strip()
    return "\n".join(line for line in text.splitlines()[:4] if line.strip())


def _mistakes(words: Sequence[str]) -> list[str]:
    """Name every misspelt choice or, if there is none, every misspelt key."""
    overrides = [parse(word) for word in words]
    if swept := [word for word, override in zip(words, overrides, strict=True) if override.is_sweep_override()]:
        return [
            f"{swept[0]} has several values. Add -m to run each, or write a list as [a,b].\n"
            f"If the comma belongs to a name, put that in two kinds of quotation marks: {key_of(swept[0])}=\"'a,b'\"."
        ]
    search = [word for word in words if word.startswith("hydra.searchpath=")]
    loader = GlobalHydra.instance().config_loader()
    problems = []
    choices = []
    for word, override in zip(words, overrides, strict=True):
        group = override.key_or_group
        if (
            (group in (*GROUPS, "callbacks") or "/" in group)
            and not override.is_delete()
            and (value := override.value()) is not None
        ):
            options = loader.get_group_options(group, config_name="config", overrides=search)
            unknown = [each for each in (value if isinstance(value, list) else [value]) if str(each) not in options]
            if not unknown:
                choices.append(word)
            else:
                problems.append(f"{word} is not allowed. {suggestion(unknown[0], options)}{_EXTRAS.get(group, '')}")
    if problems:
        return problems

    config = hydra_compose("config", search + choices, return_hydra_config=True)
    keys = [*_keys(OmegaConf.to_container(config)), *PRESETS]
    for word, override in zip(words, overrides, strict=True):
        key = override.key_or_group
        if word not in choices and key not in keys and not word.startswith("+"):
            problems.append(_unknown_key(key, keys, config.hydra.runtime.choices))
    return problems


def _keys(node: Any, prefix: str = "") -> Iterator[str]:
    for name, value in node.items():
        if not str(name).startswith("_"):
            yield f"{prefix}{name}"
            if isinstance(value, Mapping):
                yield from _keys(value, f"{prefix}{name}.")


def _unknown_key(key: str, keys: list[str], choices: Mapping[str, str]) -> str:
    group, _, name = key.rpartition(".")
    siblings = [each.rpartition(".")[2] for each in keys if each.rpartition(".")[0] == group]
    elsewhere = [each for each in keys if each.endswith((f".{name}", f"_{name}")) and not each.startswith("hydra")]
    owners = [file.stem for file in sorted((CONF / group).glob("*.yaml")) if f"\n{name}:" in file.read_text("utf-8")]
    if group == "test_dataset" and not choices.get(group):
        return f"{key} needs a data set to test on, as in test_dataset=recordings."
    if group in COMPONENTS and owners:
        hint = f"It needs {group}={' or '.join(owners)}."
    elif elsewhere:
        hint = f"Did you mean {elsewhere[0]}?"
    elif siblings:
        hint = did_you_mean(name, siblings, f"{group}." if group else "") or suggestion(name, siblings)
    else:
        hint = did_you_mean(key, keys)
    owner = f" of {group}={choices[group]}" if group in GROUPS else ""
    lightning = "\nFor Lightning's other arguments, write +trainer.<name>=<value>." if group == "trainer" else ""
    return f"{key} is not a setting{owner}. {hint}{lightning}"


def plain(config: DictConfig, choices: Mapping[str, str | None]) -> dict[str, Any]:
    """Resolve a config to plain values, each group with the name under which it was chosen."""
    try:
        values: Any = OmegaConf.to_container(
            OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"]),
            resolve=True,
            throw_on_missing=True,
        )
    except OmegaConfBaseException as error:
        raise UserError(first_lines(error)) from None
    for section in (*COMPONENTS, "trainer"):
        if not isinstance(values.get(section), dict):
            raise UserError(f"{section} is a group of settings. Change one of them with {section}.<name>=<value>.")
    if "test_dataset" in values and not choices.get("test_dataset"):
        raise UserError("test_dataset has settings, but none is chosen. Choose one, as in test_dataset=recordings.")
    for group in values.keys() & {*COMPONENTS, "test_dataset"}:
        values[group] = {"name": choices.get(group), **values[group]}
    return {**{group: choices.get(group) for group in GROUPS}, **values}


def settings_of(config: DictConfig, *, own_protocol: bool = False) -> "Settings":
    """Check a config from `compose`, or from a job of a sweep.

    A model that aligns subjects needs the tested subject's samples. With `own_protocol`, and in a paper's table across
    subjects, it gets them: `loso` becomes `unsupervised_da`, whose folds are the same.
    """
    from eegbench.runner.settings import Settings  # a misspelt key is reported without waiting for it

    hydra = config.hydra if "hydra" in config else HydraConfig.get()
    values = plain(config, _choices(hydra.runtime.choices, hydra.overrides.task))
    _require_whole_ablations(config, hydra)
    config_dir = [word for word in hydra.overrides.hydra if key_of(word) == "hydra.searchpath"]
    settings = Settings.parse(values, (*config_dir, *hydra.overrides.task))
    table = paper_tables().get(str(OmegaConf.select(config, "published.table")))
    in_a_table = table is not None and table.across_subjects and not settings.was_typed("split")
    if (own_protocol or in_a_table) and _would_align(settings):
        values["split"] |= {"name": "unsupervised_da", "_target_": "eegbench.splits.UnsupervisedAdaptation"}
        return Settings.parse(values, settings.overrides)
    return settings


def _require_whole_ablations(config: DictConfig, hydra: Any) -> None:
    """Refuse a typed setting that takes back what an ablation sets, since the run would still carry its name."""
    chosen = hydra.runtime.choices.get("ablation")
    folders = [Path(source.path) for source in hydra.runtime.config_sources if source.schema == "file"]
    words = {key_of(word): word for word in hydra.overrides.task}
    for name in filter(None, _listed(hydra.overrides.task, "ablation") or [chosen]):
        file = files_of_group("ablation", *folders).get(name)
        for key, value in _set_by(file).items() if file else ():
            used = hydra.runtime.choices.get(key) if key in COMPONENTS else OmegaConf.select(config, key)
            if key in words and typed(OmegaConf.to_container(OmegaConf.create([used]))) != typed([value]):
                raise UserError(
                    f"{words[key]} would undo ablation={name}, which sets {key}={typed(value)}. Leave one of them out."
                )


def _set_by(preset: Path) -> dict[str, Any]:
    """Return the settings of a preset's file, and its choices of groups."""
    node: Any = OmegaConf.to_container(OmegaConf.load(preset))
    groups = [entry for entry in node.pop("defaults", []) if isinstance(entry, dict)]
    chosen = {key.rpartition("/")[2]: name for entry in groups for key, name in entry.items()}
    return chosen | dict(_leaves(node))


def _would_align(settings: "Settings") -> bool:
    from eegbench.splits import LeaveOneSubjectOut

    if type(settings.split) is not LeaveOneSubjectOut:
        return False

    from eegbench.runner.training_checks import model_class  # it loads torch

    return model_class(settings).aligns_with(settings.general.model)


def folder_of(config: DictConfig, kind: str) -> Path:
    """Return the `run` or `sweep` folder."""
    try:
        return Path(str(config.hydra[kind].dir)).expanduser()
    except OmegaConfBaseException as error:
        raise UserError(f"hydra.{kind}.dir: {first_lines(error)}") from None


def uses_plugins(config: DictConfig) -> bool:
    """Whether a launcher or a sweeper was chosen."""
    return any(config.hydra.runtime.choices[f"hydra/{part}"] != "basic" for part in ("launcher", "sweeper"))


def is_sweep(config: DictConfig) -> bool:
    return getattr(config.hydra.mode, "name", None) == "MULTIRUN"


def study_in(words: Sequence[str]) -> str | None:
    """Return the study that the words' experiment is, if it is one. Its `model.*` words are for several models."""
    choosing = [word for word in words if key_of(word) in ("experiment", "study", "hydra.searchpath")]
    study = compose(choosing).get("study")
    return study if study in ("benchmark", "shortcuts", "calibration") else None
