"""A fitted estimator as bytes, through skops. Unlike a pickle, a stranger's file can run no code of theirs."""

import copy
import inspect
from contextlib import suppress
from typing import Any

from mne import Info
from sklearn.base import BaseEstimator

from eegbench.core.errors import UserError
from eegbench.core.importing import imported
from eegbench.core.sources import is_users_own
from eegbench.core.text import listing

_CONTAINERS = ("collections.OrderedDict", "collections.defaultdict", "functools.partial", "numpy.dtype")
_PURE_FUNCTIONS = ("sklearn.feature_selection.", "sklearn.metrics.", "pyriemann.geometry.", "pyriemann.utils.")


def dumps(estimator: Any) -> bytes:
    """Return no bytes for one that skops cannot store. Its fold still has a score, and the run warns."""
    import skops.io

    with suppress(Exception):
        return bytes(skops.io.dumps(_without_mne_info(estimator)))
    return b""


def _without_mne_info(estimator: Any) -> Any:
    """skops cannot load one, and a step of MNE's needs its `info` only to be fitted."""
    parts = [estimator, *estimator.get_params().values()]
    infos = [part.info for part in parts if isinstance(getattr(part, "info", None), Info)]
    return copy.deepcopy(estimator, {id(info): None for info in infos}) if infos else estimator


def loads(content: bytes) -> Any:
    import skops.io

    if not content:
        raise UserError("skops could not store the estimator.")
    names = skops.io.get_untrusted_types(data=content)
    if unknown := _not_trusted(names):
        raise UserError(
            f"the estimator holds {listing(unknown)}, which eegbench does not load. It loads estimators, their "
            "libraries' classes, and named functions and classes from your own files, which --config-dir may have to "
            "name.\nWrap any other function in one of yours, and give a search lists in place of distributions."
        )
    return skops.io.loads(content, trusted=names)


def _not_trusted(names: list[str]) -> list[str]:
    """`names` are those that skops does not trust by itself."""
    found = {}
    for name in names:
        with suppress(UserError):
            found[name] = imported(name, "model")
    estimators = [part for part in found.values() if isinstance(part, type) and issubclass(part, BaseEstimator)]
    libraries = {"sklearn", *(_library(part) for part in estimators)}
    return [name for name in names if name not in _CONTAINERS and not _is_trusted(found.get(name), libraries)]


def _library(part: Any) -> str:
    return str(part.__module__).partition(".")[0]


def _is_trusted(part: Any, libraries: set[str]) -> bool:
    """Go by where it was defined, since any module can hold any function under one of its names."""
    if inspect.isfunction(part):
        return is_users_own(part.__module__) or part.__module__.startswith(_PURE_FUNCTIONS)
    return isinstance(part, type) and (is_users_own(part.__module__) or _library(part) in libraries)
