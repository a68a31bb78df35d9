"""The settings that decide how a trial becomes windows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from eegbench.core.errors import UserError, suggestion
from eegbench.core.options import Many, Selection
from eegbench.datasets.base import BANDS
from eegbench.electrodes.montage import Modality, is_named

Bands = dict[str, tuple[float, float]]
Kind = Literal["de", "psd", "dasm", "rasm", "asm", "dcau", "eyes"]
Smoothing = Literal["lds", "moving_average", "none"]


@dataclass(frozen=True)
class FeatureSettings:
    """None leaves the choice to the data set."""

    kind: Kind
    bands: dict[str, tuple[NonNegativeFloat, PositiveFloat]] | Selection[str | tuple[float, float]]
    window: PositiveFloat | None
    smoothing: Smoothing | None

    def __post_init__(self) -> None:
        self.band_edges(BANDS)

    def band_edges(self, usual: Mapping[str, tuple[float, float]]) -> Bands:
        """Resolve names, `8-13` and `[8,13]` to edges in Hz; `usual` are the data set's bands."""
        if self.bands is None:
            return dict(usual)
        known = {**BANDS, **usual}
        edges = dict(self.bands) if isinstance(self.bands, dict) else {}
        for band in () if isinstance(self.bands, dict) else self.bands:
            name = band.lower() if isinstance(band, str) else f"{band[0]:g}-{band[1]:g}"
            if written := re.fullmatch(r"(\d+\.?\d*)-(\d+\.?\d*)", name):
                edges[name] = float(written[1]), float(written[2])
            elif name in known:
                edges[name] = known[name]
            else:
                raise UserError(f"features.bands: {band} is not a band. {suggestion(band, known)} Or edges: 8-13.")
        if not edges or any(low >= high for low, high in edges.values()):
            raise UserError("features.bands needs at least one band, each with its lower edge first.")
        return edges


@dataclass(frozen=True)
class Preprocessing:
    bandpass: tuple[PositiveFloat | None, PositiveFloat | None] | None = None
    notch: Many[Annotated[float, Field(ge=1)]] = ()
    reference: Many[str] = ()
    eyes: Literal["regress"] | None = None

    def __post_init__(self) -> None:
        low, high = self.bandpass or (None, None)
        if low and high and low >= high:
            raise UserError(f"preprocess.bandpass=[{low:g},{high:g}] must have its lower edge first.")

    def __bool__(self) -> bool:
        return self.filters or self.eyes is not None

    @property
    def filters(self) -> bool:
        """Whether it filters or re-references."""
        return bool(self.bandpass or self.notch or self.reference)


IMPOSSIBLE_MICROVOLTS = 1e5


@dataclass(frozen=True)
class Quality:
    """What is left out or repaired. The defaults here do neither; those of the config do."""

    drop_bad: bool = False
    drop_flat: bool = False
    max_amplitude: PositiveFloat | None = None
    interpolate: bool | Literal["marked"] = False  # true is for flat and broken channels too
    allow_alike: bool = False  # whether supplied features may look like altered copies of each other


@dataclass(frozen=True)
class Input:
    """What a model reads: `windows` consecutive feature windows or, if `seconds` is set, pieces of signal."""

    windows: PositiveInt = 1
    stride: PositiveInt = 1
    seconds: PositiveFloat | None = None
    rate: PositiveFloat | None = None  # signals are resampled to it
    modalities: Selection[Modality] = ()  # None takes all, and none the data set's usual ones
    # If set, a sample is the tangent vector of its band covariances. A smaller ridge would drown in float32's rounding.
    tangent_ridge: Annotated[float, Field(ge=1e-5)] | None = None
    needs_positions: bool = False

    def __post_init__(self) -> None:
        if self.tangent_ridge and self.seconds:
            raise UserError("model.tangent_ridge and model.seconds exclude each other.")


@dataclass(frozen=True)
class Recipe:
    """All of the above, resolved. It keys the cache and is stored with a run, for prediction."""

    kind: str  # a feature, "covariance" or "signal"
    bands: Bands
    window: float
    smoothing: str
    rate: float | None
    modalities: tuple[str, ...]
    drop_channels: tuple[str, ...]
    preprocess: Preprocessing
    quality: Quality = field(default_factory=Quality)
    mend_flat: bool = False  # interpolate the channels that are flat, if not the others that are bad
    aligned: bool = False  # store band covariances, from which the DE of each subject's whitened signal follows
    order: tuple[str, ...] = ()  # of the channels, if the user gave one

    @property
    def stored(self) -> "Recipe":
        """That of the windows in the cache."""
        return replace(self, kind="covariance", smoothing="none", aligned=False) if self.aligned else self

    def rank_of(self, channel: str) -> int:
        """Return a channel's place in `order`. The others follow."""
        return next((rank for rank, name in enumerate(self.order) if is_named(channel, [name])), len(self.order))

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Recipe":
        parts = {"preprocess": Preprocessing(**fields["preprocess"]), "quality": Quality(**fields["quality"])}
        return cls(**{**fields, **parts})
