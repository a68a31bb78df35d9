"""The command of a study, from which the settings of its jobs are derived without writing another command."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from omegaconf import DictConfig, OmegaConf

from eegbench.config import compose as config
from eegbench.config.overrides import from_python, parse, values_of
from eegbench.core.errors import UserError, suggestion
from eegbench.core.text import listing
from eegbench.runner.settings import Settings
from eegbench.runs.naming import key_of


class JobConfig:
    """A composed config. It is never changed: `with_values` gives another."""

    def __init__(self, composed: DictConfig, study_words: tuple[str, ...]) -> None:
        self._composed = composed
        self._study_words = study_words

    def with_values(self, values: Mapping[str, object]) -> "JobConfig":
        """Change settings, given by their dotted keys. Runs record them as if they had been typed."""
        composed = copy.deepcopy(self._composed)
        for key, value in values.items():
            group, _, name = key.rpartition(".")
            siblings = OmegaConf.select(composed, group) if group else composed
            is_new = name not in siblings.keys()  # noqa: SIM118, since `in` would miss a setting without a value
            if is_new and key != "model.seconds":  # a model with the axis `time` need not name it
                raise UserError(f"{key} is not a setting. {suggestion(name, siblings)}")
            OmegaConf.update(composed, key, value, merge=False, force_add=True)
            composed.hydra.overrides.task.append(f"{'+' if is_new else ''}{key}={from_python(value)}")
        return JobConfig(composed, self._study_words)

    def settings(self, *, own_protocol: bool = False) -> Settings:
        """Check the config. `own_protocol` is as for `settings_of`."""
        settings = config.settings_of(self._composed, own_protocol=own_protocol)
        return replace(settings, study_words=self._study_words)

    def folder(self, kind: str) -> Path:
        """Return the `run` or `sweep` folder."""
        return config.folder_of(self._composed, kind)


class Command:
    """What the user typed, in Hydra's grammar. Only the keys in `listed` may have several values."""

    def __init__(self, words: Sequence[str], listed: Sequence[str] = ()) -> None:
        self.words = tuple(words)
        self.keys = set(map(key_of, words))
        self._listed = {key_of(word): values_of(word) for word in words if key_of(word) in listed}
        for word in words:
            config.require_one_choice(word)
        self._single = [word for word in words if key_of(word) not in listed]
        for word in self._single:
            if len(values_of(word)) > 1:
                raise UserError(f"{word}: this experiment chooses its own jobs, so give {key_of(word)} one value.")

    def values(self, key: str) -> list[object]:
        """Return the values that were given for a listed key; none if it was not typed."""
        return [parse(f"{key}={value}").value() for value in self._listed.get(key, [])]

    def words_for(self, key: str) -> list[str]:
        """Return a word for each value of a listed key."""
        return [f"{key}={value}" for value in dict.fromkeys(self._listed.get(key, []))]

    def split_off(self, group: str) -> tuple["Command", list[str]]:
        """Return the command without the settings of a group, such as `dataset.root`, and those."""
        rest = copy.copy(self)
        own = [word for word in self._single if key_of(word).startswith(f"{group}.")]
        rest._single = [word for word in self._single if word not in own]
        return rest, own

    def with_words(self, words: Sequence[str]) -> "Command":
        """Return a part of the study, in which these words hold too."""
        part = copy.copy(self)
        part._single = [*self._single, *words]
        return part

    def has_setting(self, choice: str, word: str) -> bool:
        """Whether a choice, such as `dataset=seed`, has the setting that a word changes."""
        searching = [each for each in self._single if key_of(each) == "hydra.searchpath"]
        group, name, *_ = key_of(word).split(".")
        return word.startswith("+") or name in config.compose([*searching, choice])[group].keys()  # noqa: SIM118

    def refuse(self, keys: Sequence[str], reason: str) -> None:
        if typed := [key for key in keys if key in self.keys]:
            raise UserError(f"{typed[0]} cannot be set here: {reason}.")

    def config(self, **choices: str) -> JobConfig:
        """Compose the command, with these choices of groups, as in `split="loso"`."""
        return self._composed(self._single, choices)

    def configs_by_model(self, models: Sequence[str], **choices: str) -> dict[str, JobConfig]:
        """Compose the command for each model, which gets those of the typed `model.*` settings that it has."""
        of_models = [word for word in self._single if key_of(word).startswith("model.")]
        configs = {}
        used = set()
        for model in models:
            has = config.compose([*self._for_all_models(), f"model={model}"]).model if of_models else {}
            own = [word for word in of_models if word.startswith("+") or key_of(word).split(".")[1] in has]
            configs[model] = self._composed([*self._for_all_models(), *own], {**choices, "model": model})
            used.update(own)
        if unused := [word for word in of_models if word not in used]:
            raise UserError(f"{key_of(unused[0])} is not a setting of {listing(models)}.")
        return configs

    def config_of_another_model(self, model: str, **choices: str) -> JobConfig:
        """Compose the command for a model for which none of the typed `model.*` settings is meant."""
        return self._composed(self._for_all_models(), {**choices, "model": model})

    def _for_all_models(self) -> list[str]:
        return [word for word in self._single if not key_of(word).startswith("model.")]

    def _composed(self, words: Sequence[str], choices: Mapping[str, str]) -> JobConfig:
        composed = config.compose([*words, *(f"{group}={name}" for group, name in choices.items())])
        if config.uses_plugins(composed):
            raise UserError("this experiment runs its own jobs, so hydra/launcher and hydra/sweeper do not apply.")
        return JobConfig(composed, self.words)
