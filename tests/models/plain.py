"""Models that know nothing of eegbench, and YAML files for them."""

from pathlib import Path

import torch
from sklearn.base import BaseEstimator, ClassifierMixin
from torch import nn


class Shaped(nn.Module):
    """It takes samples of one shape only."""

    def __init__(self, shape, classes, ending=None, stride=1):
        super().__init__()
        self.shape = tuple(shape)
        self.ending = ending
        self.stride = stride
        self.layers = nn.Sequential(
            nn.Flatten(), nn.LazyLinear(8), nn.BatchNorm1d(8), nn.Dropout(), nn.Linear(8, classes)
        )

    def forward(self, x):
        assert x.shape[1:] == self.shape, f"not {self.shape}"
        logits = self.layers(x)
        endings = {
            "softmax": logits.softmax(1),
            "softmax in evaluation": logits if self.training else logits.softmax(1),
            "sigmoid": logits.sigmoid()[:, None].squeeze(1),
            "tuple": (logits, x),
            "dict": {"features": x, "logits": logits},
        }
        return endings.get(self.ending, logits)


class Forgetful(nn.Module):
    def __init__(self, inputs, classes):
        super().__init__()
        self.mixing = torch.randn(inputs, 8)
        self.head = nn.Linear(8, classes)

    def forward(self, x):
        return self.head(x.flatten(1) @ self.mixing)


class Deciding(ClassifierMixin, BaseEstimator):
    """It has neither probabilities nor margins."""

    def fit(self, x, y):
        self.classes_ = sorted(set(y))
        self.means_ = [x[y == label].mean(0) for label in self.classes_]
        return self

    def predict(self, x):
        return ((x[:, None] - self.means_) ** 2).sum(-1).argmin(1)


def _shaped(axes, shape, more=""):
    sizes = ", ".join(size if size == "1" else f"'${{data:{size}}}'" for size in shape.split())
    return (
        f"_target_: {__name__}.Shaped\naxes: {axes}\nshape: [{sizes}]\nclasses: ${{data:classes}}\nending: null\n{more}"
    )


FILES = {
    "features": _shaped("[channel, band]", "channels bands"),
    "windows": _shaped("[window, channel, band]", "windows channels bands", "windows: 3"),
    "signal": _shaped("[channel, time]", "channels samples"),
    "image": _shaped("[1, channel, time]", "1 channels samples", "seconds: 1"),
    "forest": "_target_: sklearn.ensemble.RandomForestClassifier\nn_estimators: 5\nmax_depth: null",
    "pipeline": """
_target_: sklearn.pipeline.Pipeline
steps:
  - [best, {_target_: sklearn.feature_selection.SelectKBest, k: 8}]
  - [svc, {_target_: sklearn.svm.SVC}]
svc__C: 1.0
""",
    "deciding": f"_target_: {__name__}.Deciding",
}
RACES = dict.fromkeys(FILES, "[{lr:0.01},{lr:0.001}]") | {
    "forest": "[{max_depth:1},{max_depth:4}]",
    "pipeline": "[{svc__C:0.1},{svc__C:1}]",
    "deciding": "[]",
}


def write_models(**more):
    """Write the files into lab/, and return the word that finds them."""
    Path("lab/model").mkdir(parents=True, exist_ok=True)
    for name, text in (FILES | more).items():
        Path(f"lab/model/{name}.yaml").write_text(text)
    return f'hydra.searchpath=["file://{Path("lab").absolute()}"]'
