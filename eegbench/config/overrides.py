"""Words from a shell or from Python, written so that Hydra's grammar reads them as they were meant."""

from collections.abc import Mapping
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString, ValueType
from hydra.errors import HydraException

from eegbench.core.errors import UserError
from eegbench.runs.naming import COMPONENTS

PRESETS = ("experiment", "ablation")
GROUPS = (*COMPONENTS, "test_dataset", *PRESETS)
_TEXTS = ("title", "run_name")
_NAMES = ("positive_class", "dataset.target", "dataset.key")  # of a class or a column
_PATHS = (
    "dataset.root",
    "dataset.manifest",
    "dataset.labels",
    "dataset.table",
    "model.weights",
    "init_from",
    "output_dir",
    "hydra.run.dir",
    "hydra.sweep.dir",
)


def quoted(text: str) -> str:
    return QuotedString(text, Quote.double).with_quotes()


def parse(word: str) -> Override:
    return OverridesParser.create().parse_override(word)


def values_of(word: str) -> list[str]:
    """Return the values that a word lists, as in `seed=0,1` or `seed=range(2)`."""
    override = parse(word)
    if override.is_interval_sweep() or override.value_type is ValueType.GLOB_CHOICE_SWEEP:
        raise UserError(f"{word}: list the values here, with commas between them.")
    return list(override.sweep_string_iterator()) if override.is_sweep_override() else [word.partition("=")[2]]


def _parses(value: str) -> bool:
    try:
        parse(f"key={value}")
    except HydraException:
        return False
    return True


def for_hydra(word: str, *, sweep: bool = False) -> str:
    """Quote what Hydra would reject or misread: paths, and names with accents, other scripts or parentheses."""
    key, equals, value = word.partition("=")
    if key.lstrip("+") in (*GROUPS, "callbacks"):
        key = key.lstrip("+")
    if not equals and not key.startswith("~"):
        raise UserError(f"{word} is not of the form key=value. Put quotation marks around a value with spaces.")
    setting = key.lstrip("+").replace("test_dataset.", "dataset.")
    if setting in _PATHS and equals and not value.strip():
        raise UserError(f"{key} is empty. Give a path.")
    already_quoted = value[:1] in ("'", '"') and _parses(value)
    if setting in _PATHS and value != "null" and not already_quoted:
        paths = value.split(",") if sweep and not Path(value).exists() else [value]
        value = ",".join(quoted(str(Path(path).expanduser()) if path.startswith("~") else path) for path in paths)
    elif setting in _TEXTS and not already_quoted:
        value = _as_text(value, sweep)
    elif value != "null" and not already_quoted and _is_one_name(setting, value, sweep):
        value = quoted(value)
    elif not _parses(value):
        value = _requoted(value, sweep)
    try:
        parse(result := key + equals + value)
    except HydraException as error:
        raise UserError(f"cannot read {word}: {str(error).splitlines()[0]}") from None
    return result


def _as_text(value: str, sweep: bool) -> str:
    """Keep free text as it was typed. In a sweep, commas divide it unless one has a space after it."""
    texts = [value]
    if sweep and ", " not in value:
        if _parses(value) and any(sign in value for sign in "({'\""):  # Hydra's own forms, such as range(1,4)
            return value
        texts = value.split(",")
    return ",".join(quoted(text) if _is_misread(text) else text for text in texts)


def _is_misread(text: str) -> bool:
    """Whether Hydra would refuse a text, or make a number, a list or a sweep of it."""
    return not _parses(text) or not isinstance(parse(f"key={text}").value(), str | None)


def _is_one_name(key: str, value: str, sweep: bool) -> bool:
    """Whether a value is text, although Hydra would divide it at its commas."""
    return key in _NAMES and ", " in value and not sweep and not value.startswith("[")


def _requoted(value: str, sweep: bool) -> str:
    def item(text: str) -> str:
        return text if _parses(text) else quoted(text.strip())

    if value[0] + value[-1] == "[]":
        return f"[{','.join(map(item, value[1:-1].split(',')))}]"
    if value[0] + value[-1] == "{}":
        # Hydra has no way to quote a key such as `Stimulus/S  1`, but reads a list of pairs.
        pairs = (pair.partition(":")[::2] for pair in value[1:-1].split(","))
        return "[" + ",".join(f"[{item(key)},{item(label)}]" for key, label in pairs) + "]"
    if value[0] in "[{":
        return value
    return ",".join(map(item, value.split(","))) if sweep else quoted(value)


def from_python(value: object) -> str:
    """Write a Python value in Hydra's grammar."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{from_python(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return f"[{','.join(map(from_python, value))}]"
    if isinstance(value, str | Path):
        return quoted(str(value))
    return "null" if value is None else str(value)
