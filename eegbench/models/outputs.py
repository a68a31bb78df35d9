"""Which of a plain module's outputs are its logits, and which are losses."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from torch import Tensor

from eegbench.core.errors import UserError
from eegbench.core.text import listing

Key = int | str


def by_key(returned: Any) -> dict[Key, Any]:
    """Return a module's outputs by their keys or else their positions. A lone one is number 0."""
    if isinstance(returned, Mapping):
        return dict(returned)
    if hasattr(returned, "_asdict"):
        return dict(returned._asdict())
    return dict(enumerate(returned if isinstance(returned, tuple | list) else [returned]))


@dataclass(frozen=True)
class Outputs:
    logits: Key
    losses: tuple[Key, ...]

    @classmethod
    def of(cls, returned: Any, shape: tuple[int, int], output: Any, extra_loss: Any) -> "Outputs":
        """`shape` is (sample, class). The errors go on from "<the network> returned"."""
        outputs = by_key(returned)
        shown = listing(f"{key}: {_described(value)}" for key, value in outputs.items())
        if len(outputs) == 1:
            shown = _described(*outputs.values())
        fitting = [key for key, value in outputs.items() if _has_shape(value, [shape])]
        if shape[1] == 1:
            fitting += [key for key, value in outputs.items() if _has_shape(value, [shape[:1]])]
        if shape[1] == 2 and (output is not None or not fitting):
            fitting += [key for key, value in outputs.items() if _has_shape(value, [shape[:1], (shape[0], 1)])]
        if output is not None and len(outputs) > 1:
            fitting = [key for key in _named(output, outputs)[:1] if key in fitting]
        elif "logits" in fitting:
            fitting = ["logits"]
        if not fitting:
            which = "It must return" if output is None else f"model.output={output} must name an output of shape"
            raise UserError(f"{shown}. {which} {shape}, which is (sample, class).")
        if len(fitting) > 1:
            raise UserError(
                f"{shown}, of which {listing(fitting)} could each be the logits.\n"
                f"Name them in its YAML file, as in output: {fitting[-1]}."
            )

        scalars = [key for key, value in outputs.items() if _has_shape(value, [(), (1,)]) and value.requires_grad]
        if scalars and extra_loss is None:
            raise UserError(
                f"{shown}, of which {scalars[0]} looks like a loss.\nTo add it to the loss, write "
                f"extra_loss: {scalars[0]} in its YAML file. To drop it, write extra_loss: false."
            )
        return cls(fitting[0], tuple(key for key in _named(extra_loss, outputs) if key != fitting[0]))


def _named(names: Any, outputs: dict[Key, Any]) -> list[Key]:
    """Return the keys of those that are there. A number is a position, also in a dict."""
    known: dict[Key, Key] = {**dict(enumerate(outputs)), **{key: key for key in outputs}}
    return [known[name] for name in as_list(names) if name in known]


def as_list(names: Any) -> list[Any]:
    if names is None or names is False:
        return []
    return names if isinstance(names, list) else [names]


def _has_shape(value: Any, shapes: list[tuple[int, ...]]) -> bool:
    return isinstance(value, Tensor) and value.is_floating_point() and value.shape in shapes


def _described(value: Any) -> str:
    return f"shape {tuple(value.shape)}" if isinstance(value, Tensor) else type(value).__name__
