"""What a model's `_target_` names, and building it from its settings.

A stored run's config may be a stranger's. So a target is only ever a module's or an estimator's class, scikit-learn's
`make_pipeline`, or a function of the user's own.
"""

import inspect
import sys
from argparse import Namespace
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import fields
from types import SimpleNamespace
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline
from torch import nn

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.fingerprints import fingerprint
from eegbench.core.importing import described, imported, in_its_folder, use_folder
from eegbench.core.sources import is_users_own
from eegbench.features.layout import Layout
from eegbench.features.recipe import Input
from eegbench.models.optimisation import Optimisation

OUR_KEYS = (
    "name",
    "axes",
    "arguments",
    "fingerprint",
    "folder",
    "output",
    "extra_loss",
    *(key.name for key in fields(Input) + fields(Optimisation)),
)
"""The keys of a model's YAML file that do not go to its constructor."""

_GIVEN: dict[str, Any] = {}  # the objects that were given from Python, by their fingerprints


class Settings(dict[Any, Any]):
    """A mapping of a YAML file. Its keys are attributes too, for a constructor that takes a script's `args`."""

    def __init__(self, values: Any = ()) -> None:
        super().__init__(values)
        self.__dict__ = self

    def __reduce__(self) -> tuple[Any, ...]:
        return Settings, (dict(self),)


def remember(given: object) -> str:
    """Return the `model.fingerprint` by which a config stands for this object."""
    key = fingerprint(given).digest
    _GIVEN[key] = given
    return key


def remembered(options: Mapping[str, Any]) -> Any:
    return _GIVEN.get(str(options.get("fingerprint")))


def source_of(target: str, options: Mapping[str, Any]) -> Any:
    """Return the class, the function or the object that makes a model."""
    use_folder(options.get("folder"))
    source = remembered(options)
    if source is not None:
        return source
    source = imported(target, "model")
    if not (_is_part(source) or (inspect.isfunction(source) and is_users_own(source.__module__))):
        raise UserError(
            f"model._target_={target} must be a subclass of torch.nn.Module, a scikit-learn estimator, or a function "
            "of your own from a Layout to a module."
        )
    return source


def is_estimator(source: Any) -> bool:
    return source is make_pipeline or issubclass(source if isinstance(source, type) else type(source), BaseEstimator)


def _is_part(source: Any) -> bool:
    return source is make_pipeline or (isinstance(source, type) and issubclass(source, nn.Module | BaseEstimator))


def nested_parts(node: Any) -> list[Any]:
    """Return the classes that a model's arguments name, such as the steps of a Pipeline."""
    if isinstance(node, Mapping):
        own = [_part(node)] if "_target_" in node else []
        return own + nested_parts(list(node.values()))
    return [part for item in node for part in nested_parts(item)] if isinstance(node, list) else []


def _part(node: Mapping[str, Any]) -> Any:
    part = imported(str(node["_target_"]), "model")
    is_a_splitter = isinstance(part, type) and hasattr(part, "get_n_splits")
    if not (_is_part(part) or is_a_splitter or part in (Namespace, SimpleNamespace)):
        raise UserError(
            f"model: _target_={node['_target_']} must be a torch module, a scikit-learn estimator or splitter, or "
            "argparse.Namespace. For anything else, let the model's own _target_ be a function of yours."
        )
    return part


def name_of(source: Any) -> str:
    return str(getattr(source, "__name__", type(source).__name__))


def built(source: Any, arguments: Mapping[str, Any], layout: Layout) -> Any:
    """Call a class or a function. `_args_` are its unnamed arguments, as in Hydra."""
    source = Namespace if source is SimpleNamespace else source  # which has no signature
    parameters = inspect.signature(source).parameters
    mapping = dict if is_estimator(source) else Settings
    unnamed = [_value(item, layout, mapping) for item in arguments.get("_args_", ())]
    named = {key: _value(item, layout, mapping) for key, item in arguments.items() if key not in ("_target_", "_args_")}
    if _takes_the_layout(source, named):
        unnamed.insert(0, layout)
    _require_its_arguments(source, len(unnamed), named)
    for key, value in named.items():
        if isinstance(value, list) and key in parameters and isinstance(parameters[key].default, tuple):
            named[key] = tuple(value)  # YAML has no tuples
    try:
        with in_its_folder(), redirect_stdout(sys.stderr):  # what it prints must not enter predict's table
            return source(*unnamed, **named)
    except UserError:
        raise
    except Exception as error:  # each checks its arguments in its own way
        raise UserError(f"{name_of(source)} cannot be built: {described(error)}") from error


def _value(node: Any, layout: Layout, mapping: type[dict[Any, Any]]) -> Any:
    if isinstance(node, Mapping) and "_target_" in node:
        return built(_part(node), node, layout)
    if isinstance(node, Mapping):
        return mapping({key: _value(item, layout, mapping) for key, item in node.items()})
    return [_value(item, layout, mapping) for item in node] if isinstance(node, list) else node


def _takes_the_layout(source: Any, named: Mapping[str, Any]) -> bool:
    if not (_is_part(source) or isinstance(source, type)):
        return True
    first = next(iter(inspect.signature(source).parameters.values()), None)
    return bool(first and first.name not in named and (first.name == "layout" or first.annotation is Layout))


def _require_its_arguments(source: Any, unnamed: int, named: Mapping[str, Any]) -> None:
    parameters = list(inspect.signature(source).parameters.values())
    by_name = [each for each in parameters[unnamed:] if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    known = [each.name for each in by_name]
    findings = Findings()
    if not any(each.kind is each.VAR_KEYWORD for each in parameters):
        for key in named.keys() - known:
            findings.problems.append(f"model.{key} is no argument of {name_of(source)}. {suggestion(key, known)}")
    for parameter in by_name:
        if parameter.default is parameter.empty and parameter.name not in named:
            text = f"{name_of(source)} needs a value for {parameter.name}."
            if parameter.name in OUR_KEYS:
                text += f" eegbench has a setting of that name, so write arguments: {{{parameter.name}: <value>}}."
            findings.problems.append(text)
    findings.raise_problems()
