"""Which columns of a table of features are what. An index or a second label must never pass for a feature."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegbench.core.errors import UserError, suggestion
from eegbench.datasets.base import BANDS
from eegbench.formats.codes import named_as_codes
from eegbench.formats.feature_names import feature_name
from eegbench.formats.tables import plain_heading
from eegbench.formats.vocabulary import columns_of

ROLES = ("subject", "session", "trial", "stimulus", "group")
VALUE = "value"  # the one band of a table without any
_COUNTING = re.compile(
    r"(unnamed\d*|(row|sample|window|epoch|segment|frame|block|run|trial|session|video|clip)?(id|index|idx|no|nr|num"
    r"|number)?|n|time.*|t|onset|start|end|duration|seconds?|liking|familiarity|y)"
)
_MOSTLY = 0.9
_NEARLY_ALWAYS = 0.95
_FEW_VALUES = 12


@dataclass(frozen=True)
class Columns:
    """Places in the header."""

    roles: dict[str, int]  # a target's key is its name after an equals sign
    channels: list[str]
    bands: dict[str, tuple[float, float]]
    grid: list[list[int]]  # (channel, band)
    others: list[int]  # which may be features of another kind

    @classmethod
    def of(cls, header: Sequence[str], targets: Sequence[str]) -> "Columns":
        plain = list(map(plain_heading, header))
        roles = {}
        for name in targets:
            if plain_heading(name) not in plain:
                others = [each for each in header if each and not feature_name(each)]
                raise UserError(f"dataset.target: there is no column {name}. {suggestion(name, others)}")
            roles[f"={name}"] = plain.index(plain_heading(name))
        roles = columns_of(header, ROLES, [place for place in roles.values() if plain[place] not in ROLES]) | roles
        for name, count in Counter(map(str.casefold, header)).items():
            if name and count > 1:
                raise UserError(f"there are two columns called {name}. Remove one.")
        named = {i: found for i, each in enumerate(header) if i not in roles.values() and (found := feature_name(each))}
        common = set.intersection(*(set(each.words) for each in named.values())) - set(BANDS) if named else set()
        cells: dict[str, dict[str, int]] = {}
        edges: dict[str, tuple[float, float]] = {}
        for index, each in named.items():
            band = "_".join(word for word in each.words if word not in common) or each.band
            cells.setdefault(each.channel, {}).setdefault(band, index)
            edges[band] = BANDS[each.band]
        usual = Counter(frozenset(own) for own in cells.values()).most_common(1)
        bands = {
            band: edges[band] for band in sorted(usual[0][0] if usual else (), key=lambda band: (edges[band], band))
        }
        channels = [name for name, own in cells.items() if own.keys() >= bands.keys()]
        grid = [[cells[name][band] for band in bands] for name in channels]
        taken = {*roles.values(), *(index for row in grid for index in row)}
        return cls(
            roles, channels, bands or {VALUE: (0.0, 1.0)}, grid, [i for i in range(len(header)) if i not in taken]
        )


def by_its_name(heading: str) -> str | None:
    """Say why a column is no feature, if its heading shows that."""
    if _COUNTING.fullmatch(plain_heading(heading)):
        return "an index, a time or a rating"
    return "a label" if named_as_codes(heading) and not feature_name(heading) else None


def by_its_values(values: np.ndarray, trials: np.ndarray) -> str | None:
    """Say why a column is no feature, if its values show that. `trials` numbers each row's trial."""
    known = np.isfinite(values)
    if known.mean() < 0.5:
        return "mostly empty"
    values = values[known]
    trials = trials[known]
    order = np.argsort(trials, kind="stable")
    steps = np.diff(values[order])[np.diff(trials[order]) == 0]
    if len(steps) >= len(values) / 3 and np.mean(steps == 0) > _MOSTLY:
        return "constant within a trial, as a label is"
    if any(len(each) > _FEW_VALUES and np.mean(each >= 0) > _NEARLY_ALWAYS for each in (steps, np.diff(values))):
        return "rising, as an index does"
    if len(steps) > _FEW_VALUES and np.mean(steps < 0) > _NEARLY_ALWAYS:
        return "falling, as a countdown does"
    if len(steps) < len(values) / 3 and (len(np.unique(values)) <= _FEW_VALUES or not (values % 1).any()):
        return "whole numbers or few values, as a label or an index has"
    return None
