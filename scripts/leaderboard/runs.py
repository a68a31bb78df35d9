"""The leaderboard's runs: `experiment=benchmark` on each open set, with and without the tested person's statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import eegbench
from eegbench.report.comparison import Group, compare

SUBJECTS = {"eegmmidb": [1, 2, 3, 4, 26, 38, 40, 50], "eegmat": ["0-17"], "sam40": ["1-12"]}
BASELINES = ("majority", "linear", "svm", "riemann")
NETWORKS = ("mvgt", "cugcn", "cagten", "dgcnn", "eegnet", "rgnn", "dann")
_CHEAP = ("dgcnn", "rgnn", "dann")  # these get three seeds
_TRANSDUCTIVE = ("rgnn", "dann")  # they train on the tested person's samples, so the first column has no place for them
_NORMALISATIONS = ("train", "subject")
# sam40 has three recordings of each class, so with three parts every role gets both classes.
_ADAPTING = ("split=supervised_da", "split.n_folds=3", "split.rotations=1")
_SECONDS = 8


@dataclass(frozen=True)
class Column:
    group: Group

    @classmethod
    def of(cls, folder: Path) -> "Column":
        return cls(compare([folder], seconds=_SECONDS, tuned="only", baselines=BASELINES).groups[0])

    @property
    def rows(self) -> pd.DataFrame:
        return self.group.models.query("not control").set_index("kind")


@dataclass(frozen=True)
class OpenSet:
    name: str
    root: Path
    all_subjects: bool
    download: bool
    folder: Path  # for the runs

    def require_files(self) -> None:
        eegbench.run(model="majority", quiet=True, **self._settings("files"))

    def across_subjects(self, networks: Sequence[str]) -> list[Column]:
        return [
            self._column("across", normalize, [n for n in networks if normalize != "train" or n not in _TRANSDUCTIVE])
            for normalize in _NORMALISATIONS
        ]

    def adapted(self) -> Column:
        return self._column("adapted", "train", ["vbhgnn"], *_ADAPTING)

    def shortcuts(self) -> pd.DataFrame:
        return eegbench.shortcuts("model=linear", **self._settings("shortcuts"))

    def _column(self, table: str, normalize: str, networks: Sequence[str], *words: str) -> Column:
        place = f"{table}_{normalize}"
        words = (*words, f"normalize={normalize}")
        eegbench.benchmark(f"model={','.join([*BASELINES, *networks])}", *words, **self._settings(f"{place}/first"))
        if cheap := [name for name in networks if name in _CHEAP]:
            more = f"model={','.join(cheap)}", "seed=1,2", "benchmark.controls=[majority]"
            eegbench.benchmark(*more, *words, **self._settings(f"{place}/seeds"))
        return Column.of(self.folder / self.name / place)

    def _settings(self, place: str) -> dict[str, Any]:
        return {
            "dataset": self.name,
            "dataset__root": self.root,
            "dataset__subjects": "all" if self.all_subjects else SUBJECTS[self.name],
            **({} if self.name == "sam40" else {"dataset__download": self.download}),
            "pictures": False,
            "output_dir": self.folder.parent,
            "hydra__run__dir": self.folder / self.name / place,
        }
