"""An unpickler that yields numeric NumPy arrays in plain containers, and can run nothing.

The file's globals resolve to stand-ins defined here, so no NumPy constructor sees its bytes, and an array
can be no larger than the bytes that the file holds for it.
"""

import io
import pickle
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import UserError


class _Dtype:
    def __init__(self, code: str, *_flags: object) -> None:
        self.dtype = np.dtype(str(code))
        if self.dtype.kind not in "biuf":
            raise UserError(f"it holds an array of type {code}, and only numbers are allowed.")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _Array:
    def __init__(self, *_placeholder: object) -> None:
        self.value = np.empty(0)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, dtype, fortran, content = state[-4:]
        self.value = _from_buffer(content, dtype, shape, "F" if fortran else "C")


def _from_buffer(content: Any, dtype: _Dtype, shape: tuple[int, ...], order: Any) -> np.ndarray:
    raw = _encode(content) if isinstance(content, str) else content  # Python 2 strings arrive as text
    return np.frombuffer(raw, dtype.dtype).reshape(shape, order=order)


def _encode(text: str, _encoding: str = "latin1") -> bytes:
    return text.encode("latin1")


_GLOBALS: dict[tuple[str, str], Any] = {
    ("numpy", "ndarray"): _Array,
    ("numpy", "dtype"): _Dtype,
    ("numpy.core.multiarray", "_reconstruct"): _Array,
    ("numpy.core.numeric", "_frombuffer"): _from_buffer,
    ("numpy.core.multiarray", "scalar"): lambda dtype, content: _from_buffer(content, dtype, (), "C").item(),
    ("_codecs", "encode"): _encode,
}


class _Unpickler(pickle._Unpickler):  # unlike the C version, it does not size its memo by what the file claims
    def _load_bytearray(self: Any) -> None:
        """Take the bytes that are there; the standard reader first allocates as many as the file claims."""
        self.append(self.read(int.from_bytes(self.read(8), "little")))

    dispatch = pickle._Unpickler.dispatch | {pickle.BYTEARRAY8[0]: _load_bytearray}

    def find_class(self, module: str, name: str) -> Any:
        found = _GLOBALS.get((module.replace("numpy._core", "numpy.core"), name))
        if found is None:
            raise UserError(
                f"it asks to run {module}.{name}, and only NumPy arrays are allowed. Nothing was run.\n"
                "Use the official download."
            )
        return lambda *arguments: found(*arguments)  # a fresh object, so the file cannot alter the stand-in


def unpickle(content: bytes) -> Any:
    """Read a pickle of Python 2 or 3 that holds an array, or a dict of them."""
    try:
        found = _Unpickler(io.BytesIO(content), encoding="latin1").load()
    except UserError:
        raise
    except Exception as error:  # a damaged pickle fails with almost any type of error
        raise UserError(
            f"it cannot be read as a pickle ({type(error).__name__}). It may be empty or cut short: download it again."
        ) from None
    if isinstance(found, dict):
        return {key.decode("latin1") if isinstance(key, bytes) else key: _plain(item) for key, item in found.items()}
    return _plain(found)


def _plain(item: Any) -> Any:
    return item.value if isinstance(item, _Array) else item


def load_arrays(path: Path) -> dict[str, np.ndarray]:
    """Read a pickled dict, and return the arrays in it."""
    if not isinstance(content := unpickle(path.read_bytes()), dict):
        raise UserError("it does not hold a dict of arrays.")
    return {key: value for key, value in content.items() if isinstance(value, np.ndarray)}
