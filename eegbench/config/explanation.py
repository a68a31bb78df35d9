"""What each setting means, read from the comments in the config files. It imports no library but YAML."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import yaml

from eegbench.core.errors import UserError, suggestion
from eegbench.core.storage import PACKAGE
from eegbench.runs.naming import COMPONENTS, typed

CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"
"""Inside an installed wheel, or beside the package in a clone."""

EXPLAINED = (*COMPONENTS, "callbacks")
_LINE = re.compile(r"(?P<inner>  )?(?P<key>\w+):(?P<value>.*?)(?:  # (?P<comment>.*))?")
_NO_SETTINGS = ("defaults", "hydra")


@dataclass(frozen=True)
class Setting:
    key: str
    default: str
    meaning: str


def settings_in(file: Path, prefix: str = "") -> list[Setting]:
    """Return those of the first two levels, in their order."""
    text = file.read_text(encoding="utf-8")
    found = []
    section = ""
    values = yaml.safe_load(text)
    for line in filter(None, map(_LINE.fullmatch, text.splitlines())):
        section = section if line["inner"] else line["key"]
        if section in _NO_SETTINGS or line["key"].startswith("_") or not (line["inner"] or line["value"]):
            continue
        value = values[section][line["key"]] if line["inner"] else values[section]
        default = "(set elsewhere)" if str(value).startswith("${") else typed(value)
        key = f"{section}.{line['key']}" if line["inner"] else section
        found.append(Setting(prefix + key, default, line["comment"] or ""))
    return found


def summary_of(file: Path) -> str:
    """Return the comment with which a file starts."""
    lines = re.match(r"(#.*\n)*", file.read_text(encoding="utf-8"))
    return " ".join(line[1:].strip() for line in (lines[0] if lines else "").splitlines() if "@package" not in line)


def choices(group: str, *folders: Path) -> dict[str, Path]:
    return {file.stem: file for folder in (*folders, CONF) for file in sorted((folder / group).glob("*.yaml"))}


def shared_settings(group: str) -> list[Setting]:
    """Return those that every choice of a group has."""
    return [each for each in settings_in(CONF / "config.yaml") if each.key.startswith(f"{group}.")]


def own_settings(group: str, file: Path) -> list[Setting]:
    """Return those that a choice adds or changes."""
    meanings = {each.key: each.meaning for each in shared_settings(group)}
    return [
        replace(each, meaning=each.meaning or meanings.get(each.key, "")) for each in settings_in(file, f"{group}.")
    ]


def explain(group: str, name: str, *folders: Path) -> tuple[str, list[Setting]]:
    """Return what a choice is, and all its settings."""
    files = choices(group, *folders)
    if name not in files:
        raise UserError(f"{group}={name} is not allowed. {suggestion(name, files)}")
    try:
        own = own_settings(group, files[name])
    except (yaml.YAMLError, ValueError, TypeError, KeyError) as error:
        raise UserError(f"{files[name]} cannot be read ({' '.join(str(error).split())}).") from None
    shared = [each for each in shared_settings(group) if each.key not in {setting.key for setting in own}]
    return summary_of(files[name]), own + shared
