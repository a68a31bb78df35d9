"""`${data:channels}` and its like: sizes in a model's settings that the data decides."""

import re
from typing import Any

from eegbench.core.errors import UserError, suggestion
from eegbench.features.layout import Layout

_SIZES = ("channels", "bands", "windows", "samples", "rate", "classes", "subjects")
PLACEHOLDER = re.compile(r"<data:(.*)>")
"""What stands in the config until the data has been read."""


def with_sizes(node: Any, layout: Layout) -> Any:
    if isinstance(node, dict):
        return {key: with_sizes(value, layout) for key, value in node.items()}
    if isinstance(node, list):
        return [with_sizes(value, layout) for value in node]
    match = PLACEHOLDER.fullmatch(node) if isinstance(node, str) else None
    return _size(match[1], layout) if match else node


def _size(name: str, layout: Layout) -> float:
    windows, rows, depth = layout.shape
    sizes: dict[str, float] = {"channels": rows, "windows": windows, "classes": layout.n_classes}
    sizes["subjects"] = layout.n_subjects
    if layout.filter_bank:
        sizes["bands"] = len(layout.filter_bank)
    if layout.rate:
        sizes |= {"samples": depth, "rate": int(layout.rate) if layout.rate == int(layout.rate) else layout.rate}
    else:
        sizes["bands"] = depth
    if name not in _SIZES:
        raise UserError(f"${{data:{name}}} is no size of the data. {suggestion(name, _SIZES)}")
    if name not in sizes:
        reads = "a signal. Use ${data:samples}" if layout.rate else "features. For a signal, give it the axis time"
        raise UserError(f"there is no ${{data:{name}}}, because the model reads {reads}.")
    return sizes[name]
