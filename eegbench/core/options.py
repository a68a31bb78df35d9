"""Checking settings against the annotations of the class that takes them."""

import dataclasses
import inspect
import typing
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.importing import imported
from eegbench.core.sources import Extensible, require_current

T = TypeVar("T")


def _as_list(value: object) -> object:
    return [] if value is None else value if isinstance(value, list | tuple) else [value]


def _as_selection(value: object) -> object:
    return None if value is None or value == "all" else _as_list(value)


def _as_mapping(value: object) -> object:
    is_of_pairs = isinstance(value, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in value)
    return dict(value) if isinstance(value, list) and is_of_pairs else value


Many = Annotated[tuple[T, ...], BeforeValidator(_as_list)]
"""A list; one value stands for a list of one."""

Selection = Annotated[Annotated[tuple[T, ...], Field(min_length=1)] | None, BeforeValidator(_as_selection)]
"""A list, or `all`, which becomes None."""

Pairs = Annotated[dict[str, str], Field(min_length=1), BeforeValidator(_as_mapping)]
"""A mapping, which may be written as a list of pairs: Hydra cannot quote a key."""

Share = Annotated[float, Field(gt=0, lt=1)]
DropRate = Annotated[float, Field(ge=0, lt=1)]

_RULES = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False, arbitrary_types_allowed=True)


def checked(cls: type, options: Mapping[str, Any], group: str, given: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return `options` converted to the types that the constructor of `cls` declares.

    `group` is the options' place in the config, for messages; `given` names arguments that the caller adds.
    """
    owner = cls if dataclasses.is_dataclass(cls) else inspect.getattr_static(cls, "__init__")
    hints = typing.get_type_hints(owner, include_extras=True)
    parameters = inspect.signature(cls).parameters.values()
    open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters)
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    known = [name for name in named if name not in given]
    prefix = f"{group}." if group else ""
    findings = Findings()
    values = {}
    for name, value in options.items():
        with findings.collecting():
            if name not in known and not open_ended:
                raise UserError(f"{prefix}{name} is not a setting. {suggestion(name, known)}")
            values[name] = _converted(prefix + name, value, hints.get(name, Any))
    for name in known:
        if name not in options and named[name].default is inspect.Parameter.empty:
            findings.problems.append(f"{prefix}{name} needs a value.")
    findings.raise_problems()
    return values


def build(cls: type[T], options: Mapping[str, Any], group: str) -> T:
    return cls(**checked(cls, options, group))


def locate(target: str, base: type[T], group: str) -> type[T]:
    """Import the class that a config's `_target_` names."""
    found = imported(target, group)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise UserError(f"{group}._target_={target} must be a subclass of {base.__module__}.{base.__name__}.")
    if issubclass(found, Extensible):
        require_current(found)
    return found


def _converted(key: str, value: object, hint: Any) -> Any:
    if dataclasses.is_dataclass(hint) and isinstance(hint, type) and isinstance(value, Mapping):
        return build(hint, value, key)
    try:
        return TypeAdapter(tuple[hint], config=_RULES).validate_python((value,))[0]
    except ValidationError as error:
        details = error.errors()
        if len(details) == 1 and details[0]["type"] == "literal_error":
            reason = suggestion(details[0]["input"], _literals(hint))
        else:
            reasons = dict.fromkeys(detail["msg"].removeprefix("Input should be ") for detail in details)
            reason = f"Expected: {'; or '.join(reasons)}."
        raise UserError(f"{key}={'null' if value is None else value} is not allowed. {reason}") from None


def _literals(hint: Any) -> list[object]:
    if typing.get_origin(hint) is Literal:
        return list(typing.get_args(hint))
    return [value for argument in typing.get_args(hint) for value in _literals(argument)]
