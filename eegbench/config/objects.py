"""Python objects as models. For the length of a call, each is a choice of Hydra's group `model`."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from hydra.core.config_store import ConfigStore

from eegbench.config.explanation import choices
from eegbench.core.errors import UserError


def name_for(model: Any) -> str:
    """Call a model after its class or function, and a Pipeline after its last step."""
    given = model[0] if isinstance(model, tuple) else model
    while getattr(given, "steps", None):
        given = given.steps[-1][1]
    name = getattr(given, "__name__", type(given).__name__)
    return name if name.isidentifier() and name not in choices("model") else "own_model"


@contextmanager
def as_choices(models: Mapping[str, Any]) -> Iterator[None]:
    """Each value is an object, or a pair of an object and its settings."""
    store = ConfigStore.instance()
    before = store.repo.get("model")
    store.repo["model"] = dict(before or {})
    try:
        for name, model in models.items():
            _require_free(name)
            store.store(name=name, group="model", node=_node(*model) if isinstance(model, tuple) else _node(model, {}))
        yield
    finally:
        del store.repo["model"]
        if before is not None:  # a program that uses Hydra itself
            store.repo["model"] = before


def _require_free(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z]\w*", str(name), re.ASCII):
        raise UserError(f"models: {name!r} cannot be a model's name. Use letters, digits and underscores.")
    if name in choices("model"):
        raise UserError(f"models: eegbench has a model called {name}. Give yours another name, such as my_{name}.")


def _node(model: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return what its YAML file would hold."""
    from sklearn.base import BaseEstimator, clone
    from torch import nn

    from eegbench.models.base import Model
    from eegbench.models.targets import OUR_KEYS, remember

    if isinstance(model, nn.Module):
        name = type(model).__name__
        raise UserError(
            f"this {name} has its weights already, and every fold needs new ones.\n"
            f"Give a function that builds it: lambda layout: {name}(...)."
        )
    node: dict[str, Any] = {"seconds": None, "rate": None}
    if not (isinstance(model, type) and issubclass(model, Model)):
        node["axes"] = None
    if isinstance(model, BaseEstimator):
        model = clone(model)  # without what it may have been fitted to
        node |= {key: value for key, value in model.get_params().items() if _is_plain(value) and key not in OUR_KEYS}
    elif not callable(model):
        raise UserError(
            f"a model must be a scikit-learn estimator, or a function from a Layout to a module. This is {model!r:.80}."
        )
    named = model if hasattr(model, "__qualname__") else type(model)
    target = f"{named.__module__}.{named.__qualname__}"
    return {"_target_": target, "_object_": True, "fingerprint": remember(model), **node, **settings}


def _is_plain(value: Any) -> bool:
    """Whether a config can hold it, so that it can be logged, changed and tuned."""
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (bool, int) or (type(value) is str and "${" not in value)
