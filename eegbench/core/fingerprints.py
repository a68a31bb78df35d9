"""A hash of a live object, so that one which has changed never gets a stored fold.

Code in a user's file counts by that file, and a library's by its version. A notebook's has no file, so it counts by its
compiled form and the globals that it names. What this misses, models/trial_run.py sees in the built model.
"""

import dis
import functools
import hashlib
import sys
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from eegbench.core.sources import imported_digest, is_users_own
from eegbench.core.storage import digest

_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(Ellipsis))
_BOOKKEEPING = ("__dict__", "__doc__", "__weakref__", "__slotnames__", "__firstlineno__", "__annotations__")
_BOOKKEEPING_OF_LIBRARIES = ("_abc_impl", "__dataclass_fields__", "__dataclass_params__", "source_digest")


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    modules: frozenset[str]  # on which the object depends: the user's own, and libraries


def fingerprint(value: object) -> Fingerprint:
    walk = _Walk()
    state = walk.state(value)
    files = [imported_digest(name) for name in sorted(walk.modules - {"__main__"}) if is_users_own(name)]
    return Fingerprint(digest(state, files)[:16], frozenset(walk.modules))


def own_code(value: object) -> str:
    """Hash only the user's functions and classes that an object holds."""
    walk = _Walk()
    walk.state(value)
    return fingerprint([walk.own[name] for name in sorted(walk.own)]).digest


class _Walk:
    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.own: dict[str, object] = {}
        self._seen: dict[int, tuple[int, object]] = {}  # the objects are kept, so that no other gets their id
        self._is_users_own = functools.cache(is_users_own)

    def state(self, value: Any) -> Any:
        """Describe an object in values that JSON can hold."""
        if type(value) in _PLAIN:
            return repr(value)
        if type(value) is tuple:
            return ["tuple", *map(self.state, value)]
        if id(value) in self._seen:
            return ["seen", self._seen[id(value)][0]]
        self._seen[id(value)] = len(self._seen), value
        if type(value) in (set, frozenset):
            return ["set", *sorted(digest(self.state(item)) for item in value)]
        if type(value) is list:
            return ["list", *map(self.state, value)]
        if type(value) is dict:
            return ["dict", *map(self.state, value.items())]
        if isinstance(value, ModuleType | type | FunctionType | BuiltinFunctionType | CodeType):
            return self._code(value)
        if isinstance(value, staticmethod | classmethod):
            return self.state(value.__func__)
        if isinstance(value, property):
            return self.state((value.fget, value.fset))
        return self._instance(value)

    def _instance(self, value: Any) -> Any:
        torch = sys.modules.get("torch")
        if torch and isinstance(value, torch.Tensor):
            numbers = value.detach().cpu().to_dense().to(torch.complex128 if value.is_complex() else torch.float64)
            return [str(value.dtype), value.requires_grad, self._instance(numbers.numpy())]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, np.ufunc):
            return value.__name__
        try:
            parts = value.__reduce_ex__(4)  # what pickle would store
            if isinstance(parts, str):
                return self.state((parts, type(value), getattr(value, "__wrapped__", None)))
            return self.state(tuple(list(part) if isinstance(part, Iterator) else part for part in parts))
        except Exception:  # it cannot be looked into, so it may have changed
            return uuid.uuid4().hex

    def _code(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars
            return [value.co_code.hex(), self.state(value.co_consts), names]
        module = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
        name = f"{module}.{getattr(value, '__qualname__', '')}"
        enclosed = self.state(_enclosed(value)) if isinstance(value, FunctionType) else None
        self.modules.add(module)
        if module in sys.modules and not self._is_users_own(module):
            return [name, str(getattr(sys.modules.get(module.partition(".")[0]), "__version__", "")), enclosed]
        self.own[name] = value
        if module != "__main__" and is_users_own(module):
            return [name, getattr(getattr(value, "__code__", None), "co_firstlineno", None), enclosed]
        if isinstance(value, type):
            members = vars(value).keys() - {*_BOOKKEEPING, *_BOOKKEEPING_OF_LIBRARIES}
            return [name, self.state(value.__bases__), self.state({key: vars(value)[key] for key in sorted(members)})]
        if isinstance(value, FunctionType):
            own = value.__code__, value.__defaults__, value.__kwdefaults__, self._globals(value)
            return [name, self.state(own), enclosed]
        return name

    def _globals(self, function: FunctionType) -> dict[str, Any]:
        """Return the globals that a function names."""
        steps = [step for code in _nested(function.__code__) for step in dis.get_instructions(code)]
        self.modules |= {step.argval for step in steps if step.opname == "IMPORT_NAME" and step.argval}
        names = sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
        return {name: function.__globals__[name] for name in names if name in function.__globals__}


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _enclosed(function: FunctionType) -> tuple[Any, ...]:
    values = []
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:  # it has no value yet
            values.append(None)
    return tuple(values)
