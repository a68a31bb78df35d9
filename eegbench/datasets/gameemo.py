"""GAMEEMO (Alakus, Gonen and Turkoglu 2020): four computer games, one for each quadrant of valence and arousal."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Literal

from eegbench.core.errors import Findings
from eegbench.core.text import listing
from eegbench.datasets.continuous import ContinuousDataset
from eegbench.datasets.downloads import DownloadedDataset, one_copy
from eegbench.datasets.trials import Listed

GAMES = ("boring", "calm", "horror", "funny")
_HIGH = {"valence": ("calm", "funny"), "arousal": ("horror", "funny")}
_FILE = re.compile(r"S(\d+)G([1-4])All(Raw)?Channels\.csv", re.IGNORECASE)
_FOLDER = re.compile(r"(raw|preprocessed) EEG Data", re.IGNORECASE)


@dataclass(kw_only=True)
class Gameemo(ContinuousDataset, DownloadedDataset):
    source: Literal["preprocessed", "raw"]
    target: Literal["game", "valence", "arousal"]

    name = "gameemo"
    apply_at = "https://doi.org/10.17632/b3pn4kwpmn.3"
    layout = "(S01)/Preprocessed EEG Data/.csv format/S01G1AllChannels.csv and the like"
    hidden_folders = (".csv format",)
    has_twins = True
    unread = (*DownloadedDataset.unread, "target")

    def class_order(self) -> tuple[str, ...]:
        return GAMES if self.target == "game" else ("low", "high")

    def label(self, label: str, ratings: Mapping[str, float]) -> str | None:
        return label if self.target == "game" else "high" if label in _HIGH[self.target] else "low"

    def rows(self, findings: Findings) -> list[Listed]:
        copies = defaultdict(list)
        for path in self.files():
            if name := _FILE.fullmatch(path.name):
                # One subject's raw files are named like preprocessed ones, so the folder decides.
                folders = [found[1].lower() for part in path.absolute().parts if (found := _FOLDER.fullmatch(part))]
                if (folders[-1] if folders else "raw" if name[3] else "preprocessed") == self.source:
                    copies[int(name[1]), int(name[2])].append(path)
        if not copies:
            raise self.missing(f"{self.source} CSV files")
        subjects = sorted(int(name) for name, _ in self.choose((str(subject), 1) for subject, _ in copies))
        wanted = list(product(subjects, range(1, len(GAMES) + 1)))
        if absent := [f"subject {subject} game {game}" for subject, game in wanted if (subject, game) not in copies]:
            findings.notes.append(f"No file for {listing(absent, 6)}.")
        paths = {key: one_copy(copies[key], findings) for key in wanted if key in copies}
        return [
            Listed(str(who), label=GAMES[game - 1], number=game, path=path, stimulus=f"G{game}")
            for (who, game), path in paths.items()
        ]
