"""What to cite for the built-in models and data sets."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml


@dataclass(frozen=True)
class Reference:
    key: str
    of: tuple[str, ...]
    fields: tuple[tuple[str, str], ...]

    def __str__(self) -> str:
        fields = dict(self.fields)
        names = [author.partition(",")[0] for author in fields["author"].split(" and ")]
        authors = f"{names[0]} et al." if len(names) > 2 or "others" in names else " and ".join(names)
        return f"{authors} {fields.get('year', '')}".strip()

    def bibtex(self) -> str:
        fields = dict(self.fields)
        kind = "article" if "journal" in fields else "inproceedings" if "booktitle" in fields else "misc"
        fields["title"] = f"{{{fields['title']}}}"  # which keeps its capitals
        return "\n".join([f"@{kind}{{{self.key},", *(f"  {name} = {{{fields[name]}}}," for name in fields), "}"])


@functools.cache
def _references() -> list[Reference]:
    entries = yaml.load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"), yaml.BaseLoader)
    return [Reference(key, tuple(entry.pop("of")), tuple(entry.items())) for key, entry in entries.items()]


def references_of(component: Mapping[str, Any]) -> list[Reference]:
    """Return those of a config's model or data set. A user's own class has none, whatever its name."""
    ours = str(component.get("_target_")).startswith("eegbench.")
    return [reference for reference in _references() if ours and component["name"] in reference.of]


def references_of_method(name: str) -> tuple[Reference, ...]:
    return tuple(reference for reference in _references() if name in reference.of)
