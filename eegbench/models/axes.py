"""`model.axes`: the shape in which a plain module or an estimator takes one sample."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from eegbench.core.errors import UserError, suggestion
from eegbench.core.text import enumerated
from eegbench.electrodes import grid
from eegbench.features.layout import Layout

if TYPE_CHECKING:
    from torch import Tensor

SIGNAL_SECONDS = 4.0
"""What a model with the axis `time` reads, unless `model.seconds` is given."""

_NAMES = ("window", "channel", "band", "time", "grid", "flat", "1")
_FILTER_ORDER = 4


def reads_time(axes: Any) -> bool:
    return isinstance(axes, list | tuple) and "time" in axes


def reads_filter_bank(axes: Any) -> bool:
    return reads_time(axes) and "band" in axes


@dataclass(frozen=True)
class Axes:
    names: tuple[str, ...]
    order: tuple[int, ...]  # of the axes of (sample, window, row, depth), which a filter bank's bands follow
    shape: tuple[int, ...]  # of one sample
    layout: Layout
    cells: list[int] | None  # of the rows in the grid

    @classmethod
    def of(cls, axes: Any, layout: Layout) -> "Axes":
        """By default a sample is (channel, band) or (channel, time), after `window` if there are several."""
        ours = ["window", "channel", "time" if layout.rate else "band"]
        if axes is None:
            axes = ours if layout.shape[0] > 1 else ours[1:]
        names = tuple(map(str, axes)) if isinstance(axes, list | tuple) else (str(axes),)
        if "grid" in names:
            ours[1] = "grid"
        sizes = {name: (size,) for name, size in zip(ours, layout.shape, strict=True)}
        if layout.filter_bank:
            ours.append("band")
            sizes["band"] = (len(layout.filter_bank),)
        _require_fitting(names, ours, layout.shape[0])
        shapes = {**sizes, "1": (1,), "flat": (math.prod(layout.shape),), "grid": (grid.SIZE, grid.SIZE)}
        used = [ours.index(name) + 1 for name in names if name in ours]
        order = (0, *(axis for axis in range(1, len(ours) + 1) if axis not in used), *used)
        shape = tuple(size for name in names for size in shapes[name])
        return cls(names, order, shape, layout, grid.cells_of(layout.sites()) if "grid" in names else None)

    def arranged(self, x: "Tensor") -> "Tensor":
        """Map (sample, window, row, depth) to these axes."""
        if self.layout.filter_bank:
            x = _in_each_band(x, self.layout)
        if self.cells is not None:
            picture = x.new_zeros(*x.shape[:2], grid.SIZE**2, *x.shape[3:])
            picture[:, :, self.cells] = x
            x = picture
        return x.permute(self.order).reshape(len(x), *self.shape).contiguous()

    def described(self, samples: int) -> str:
        return f"a batch of shape {(samples, *self.shape)}, which is (sample, {', '.join(self.names)})"


def _in_each_band(x: "Tensor", layout: Layout) -> "Tensor":
    """Filter (..., time) into (..., time, band), with the gain of a Butterworth band-pass that runs both ways."""
    import torch

    mirrored = torch.cat([x, x.flip(-1)], dim=-1).float()  # so that its ends meet without a step
    hertz = torch.fft.rfftfreq(mirrored.shape[-1], 1 / (layout.rate or 1))
    low, high = torch.tensor(layout.filter_bank).T[..., None]
    detuning = (hertz**2 - low * high) / (hertz.clamp_min(1e-6) * (high - low))
    gain = (1 / (1 + detuning ** (2 * _FILTER_ORDER))).to(x.device)
    filtered = torch.fft.irfft(torch.fft.rfft(mirrored)[..., None, :] * gain, mirrored.shape[-1])
    return filtered[..., : x.shape[-1]].transpose(-1, -2).to(x.dtype)


def _require_fitting(names: tuple[str, ...], ours: list[str], windows: int) -> None:
    given = f"model.axes=[{','.join(names)}]"
    for name in names:
        if name not in _NAMES:
            raise UserError(f"{given}: there is no axis {name}. {suggestion(name, _NAMES)}")
    named = [name for name in names if name != "1"]
    if named == ["flat"]:
        return
    if "band" in named and "band" not in ours:
        raise UserError(f"{given} has bands, but the model reads a signal. Write time, or leave model.seconds out.")
    if sorted(named) not in (sorted(ours), sorted(ours[1:])):
        raise UserError(
            f"{given} must name {enumerated(ours[1:])}, once each, and may have window and 1. Or it is [flat]."
        )
    if windows > 1 and "window" not in named:
        raise UserError(f"{given} has no place for the {windows} windows of a sample. Add window, or set windows: 1.")
