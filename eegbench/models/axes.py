"""`model.axes`: the shape in which a plain module or an estimator takes one sample."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from eegbench.core.errors import UserError, suggestion
from eegbench.features.layout import Layout

if TYPE_CHECKING:
    from torch import Tensor

SIGNAL_SECONDS = 4.0
"""What a model with the axis `time` reads, unless `model.seconds` is given."""

_NAMES = ("window", "channel", "band", "time", "1")


def reads_time(axes: Any) -> bool:
    return isinstance(axes, list | tuple) and "time" in axes


@dataclass(frozen=True)
class Axes:
    names: tuple[str, ...]
    order: tuple[int, ...]  # of the axes of our own batch
    shape: tuple[int, ...]  # of one sample

    @classmethod
    def of(cls, axes: Any, layout: Layout) -> "Axes":
        """By default a sample is (channel, band) or (channel, time), after `window` if there are several."""
        ours = ["window", "channel", "time" if layout.rate else "band"]
        sizes = dict(zip(ours, layout.shape, strict=True)) | {"1": 1}
        if axes is None:
            axes = ours if sizes["window"] > 1 else ours[1:]
        names = tuple(map(str, axes)) if isinstance(axes, list | tuple) else (str(axes),)
        _require_fitting(names, ours, sizes["window"])
        used = [ours.index(name) + 1 for name in names if name != "1"]
        order = (0, *used) if "window" in names else (0, 1, *used)
        return cls(names, order, tuple(sizes[name] for name in names))

    def arranged(self, x: "Tensor") -> "Tensor":
        """Map (sample, window, row, depth) to these axes."""
        return x.permute(self.order).reshape(len(x), *self.shape).contiguous()

    def described(self, samples: int) -> str:
        return f"a batch of shape {(samples, *self.shape)}, which is (sample, {', '.join(self.names)})"


def _require_fitting(names: tuple[str, ...], ours: list[str], windows: int) -> None:
    given = f"model.axes=[{','.join(names)}]"
    for name in names:
        if name not in _NAMES:
            raise UserError(f"{given}: there is no axis {name}. {suggestion(name, _NAMES)}")
    named = [name for name in names if name != "1"]
    if "band" in named and "time" in ours:
        raise UserError(f"{given} has bands, but the model reads a signal. Write time, or leave model.seconds out.")
    if sorted(named) not in (sorted(ours), sorted(ours[1:])):
        raise UserError(f"{given} must name channel and {ours[2]}, once each. It may also have window and 1.")
    if windows > 1 and "window" not in named:
        raise UserError(f"{given} has no place for the {windows} windows of a sample. Add window, or set windows: 1.")
