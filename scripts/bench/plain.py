"""What a researcher would write for each feature of the survey. These scripts check, cache and log nothing.

python -m scripts.bench.plain NAME FOLDER     Each imports only what it uses.
"""

import io
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

BANDS = ((1, 4), (4, 8), (8, 14), (14, 31), (31, 50))
STEPS = 240


def entropy(file: Path) -> np.ndarray:
    import mne
    from scipy import signal

    raw = mne.io.read_raw(file, verbose="error")
    rate = int(raw.info["sfreq"])
    hertz, power = signal.periodogram(raw.get_data().reshape(len(raw.ch_names), -1, rate), rate, "hann")
    bands = [power[..., (hertz >= low) & (hertz < high)].sum(-1) for low, high in BANDS]
    return np.log(bands).transpose(2, 1, 0).reshape(power.shape[1], -1) / 2


def windows(folder: Path) -> tuple[np.ndarray, pd.DataFrame]:
    trials = pd.read_csv(folder / "trials.csv")
    features = [entropy(folder / name) for name in trials["path"]]
    return np.vstack(features), trials.loc[trials.index.repeat(list(map(len, features)))].reset_index()


def scaled(estimator: Any) -> Any:
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    return make_pipeline(StandardScaler(), estimator)


def _across_subjects(folder: Path, estimator: Any, target: str = "label") -> tuple[pd.DataFrame, np.ndarray]:
    from sklearn.model_selection import GroupKFold, cross_val_predict

    x, table = windows(folder)
    return table, cross_val_predict(scaled(estimator), x, table[target], groups=table["subject"], cv=GroupKFold(5))


def estimator(folder: Path) -> tuple[pd.DataFrame, np.ndarray]:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    return _across_subjects(folder, LinearDiscriminantAnalysis())


def regression(folder: Path) -> None:
    from sklearn.linear_model import Ridge

    _across_subjects(folder, Ridge(), "valence")


def refit(folder: Path) -> None:
    from sklearn.model_selection import GridSearchCV, GroupShuffleSplit
    from sklearn.svm import SVC

    x, table = windows(folder)
    for _, own in table.groupby("subject"):
        train, test = own.index[own["trial"] <= 4], own.index[own["trial"] > 4]
        grid = {"svc__C": [1, 0.1, 10, 0.01, 0.001, 100]}
        search = GridSearchCV(scaled(SVC()), grid, cv=GroupShuffleSplit(1, test_size=1, random_state=0))
        search.fit(x[train], table["label"][train], groups=table["trial"][train]).predict(x[test])


def test_dataset(folder: Path) -> None:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    x, table = windows(folder)
    scaled(LinearDiscriminantAnalysis()).fit(x, table["label"]).predict(windows(folder / "other")[0])


def adaptation(folder: Path) -> None:
    """A small network with a linear MMD between its hidden values."""
    import torch

    features, table = windows(folder)
    x = torch.tensor((features - features.mean(0)) / features.std(0), dtype=torch.float32)
    other = torch.tensor((windows(folder / "other")[0] - features.mean(0)) / features.std(0), dtype=torch.float32)
    y = torch.tensor(pd.factorize(table["label"])[0])
    body = torch.nn.Sequential(torch.nn.Linear(x.shape[1], 64), torch.nn.ReLU())
    head = torch.nn.Linear(64, 2)
    optimizer = torch.optim.Adam([*body.parameters(), *head.parameters()])
    for _ in range(STEPS):
        rows = torch.randint(len(x), (32,))
        hidden = body(x[rows])
        gap = hidden.mean(0) - body(other[torch.randint(len(other), (32,))]).mean(0)
        optimizer.zero_grad()
        (torch.nn.functional.cross_entropy(head(hidden), y[rows]) + gap.square().sum()).backward()
        optimizer.step()
    head(body(other))


def _draw(tables: list[pd.DataFrame]) -> None:
    from matplotlib.figure import Figure

    for table in tables:
        figure = Figure(layout="constrained")
        table.plot.bar(ax=figure.subplots())
        figure.savefig(io.BytesIO())


def inspect(folder: Path) -> None:
    x, table = windows(folder)
    power = pd.DataFrame(x[:, :5])
    _draw([power.groupby(table[name]).mean() for name in ("subject", "label", "trial")])


def pictures(folder: Path) -> None:
    table, predicted = estimator(folder)
    hits = (table["label"] == predicted).groupby(table["subject"]).mean().to_frame()
    _draw([pd.crosstab(table["label"], predicted), hits, hits.head(5)])


def benchmark(folder: Path) -> None:
    """Three penalties, once with the true labels and once with false ones."""
    from sklearn.model_selection import GroupKFold, cross_val_score
    from sklearn.svm import SVC

    x, table = windows(folder)
    false = np.random.default_rng(0).permutation(table["label"])
    scores = {
        place: cross_val_score(scaled(SVC(C=c)), x, y, groups=table["subject"], cv=GroupKFold(5))
        for place, (c, y) in enumerate([(1, table["label"]), (0.1, table["label"]), (10, table["label"]), (1, false)])
    }
    _draw([pd.DataFrame(scores)])


def compare(folder: Path) -> None:
    from scipy import stats

    tables = {file.parent.name: pd.read_csv(file) for file in folder.glob("runs/*/predictions.csv")}
    scores = pd.DataFrame({n: (t["label"] == t["predicted"]).groupby(t["subject"]).mean() for n, t in tables.items()})
    stats.ttest_rel(scores.iloc[:, 0], scores.iloc[:, 1])
    _draw([scores.mean().to_frame(), scores.head(10)])


def predict(folder: Path) -> None:
    import torch

    x = torch.tensor(entropy(folder / "long_raw.fif"), dtype=torch.float32)
    weights = torch.load(folder / "runs/linear/weights/fold_0.pt")["state_dict"]
    pd.DataFrame((x @ weights["weight"] + weights["bias"]).softmax(1).numpy()).to_csv(io.StringIO())


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]))
