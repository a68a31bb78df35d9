"""Two open data sets from PhysioNet. They are real EEG, but not emotion data."""

import http.client
import shutil
import urllib.error
import urllib.request
from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from eegbench.datasets.base import data_root
from eegbench.datasets.continuous import ContinuousDataset
from eegbench.errors import Findings, UserError
from eegbench.formats.manifest import Row
from eegbench.storage import replacing, require_writable
from eegbench.text import listing

_SECONDS = 60.0  # of each recording, so that the classes are equally large


@dataclass(kw_only=True)
class PhysioNetDataset(ContinuousDataset):
    url: str
    root: str | None = None
    download: bool = False

    unread = (*ContinuousDataset.unread, "root", "url", "download")
    name: ClassVar[str]
    everyone: ClassVar[tuple[str, ...]]

    @abstractmethod
    def files(self, subject: str) -> tuple[str, str]:
        """Return the paths on the server of a subject's recording of each class."""

    def rows(self, findings: Findings) -> list[Row]:
        root = data_root(self.root, self.name)
        present = {path.name: path for path in sorted(root.rglob("*.edf"), reverse=True)}
        if self.download:
            chosen = sorted(subject for subject, _ in self.choose((subject, 1) for subject in self.everyone))
            absent = [file for subject in chosen for file in self.files(subject) if Path(file).name not in present]
            fetch(self.url, absent, root)
            present |= {Path(file).name: root / file for file in absent}

        rows = []
        for subject in self.everyone:
            names = [Path(file).name for file in self.files(subject)]
            if all(name in present for name in names):
                rows += [
                    Row(str(present[name]), present[name], subject, label, duration=_SECONDS, position=position)
                    for position, (name, label) in enumerate(zip(names, self.classes, strict=True), 1)
                ]
            elif any(name in present for name in names):
                findings.warnings.append(f"{subject} is left out: it needs both of {listing(names)}.")
        if not rows:
            raise UserError(
                f"found no {self.name} recordings, such as {self.files(self.everyone[0])[0]}, under {root}.\n"
                "Add dataset.download=true to fetch them from PhysioNet (no licence form), or set dataset.root."
            )
        return rows


@dataclass(kw_only=True)
class Eegmmidb(PhysioNetDataset):
    """The two baseline runs of the EEG Motor Movement/Imagery Dataset (Schalk et al. 2004)."""

    name = "eegmmidb"
    classes = ("eyes_open", "eyes_closed")
    everyone = tuple(f"S{number:03}" for number in range(1, 110))

    def files(self, subject: str) -> tuple[str, str]:
        return f"{subject}/{subject}R01.edf", f"{subject}/{subject}R02.edf"


@dataclass(kw_only=True)
class Eegmat(PhysioNetDataset):
    """EEG During Mental Arithmetic Tasks (Zyma et al. 2019)."""

    name = "eegmat"
    classes = ("rest", "arithmetic")
    everyone = tuple(f"Subject{number:02}" for number in range(36))

    def files(self, subject: str) -> tuple[str, str]:
        return f"{subject}_1.edf", f"{subject}_2.edf"


def fetch(url: str, files: list[str], root: Path) -> None:
    """Download EDF files. Each appears under its name only when whole, so a broken download can be repeated."""
    from rich.console import Console
    from rich.progress import track

    if not files:
        return
    for file in track(files, f"Downloading to {root}".replace("[", r"\["), console=Console(stderr=True)):
        source, target = f"{url.rstrip('/')}/{file}", root / file
        require_writable(target.parent, "dataset.root")
        try:
            with replacing(target) as scratch, urllib.request.urlopen(source, timeout=60) as reply:
                with scratch.open("wb") as out:
                    shutil.copyfileobj(reply, out)
                if reply.length:
                    raise OSError("the connection closed early")
                if not scratch.read_bytes().startswith(b"0       "):
                    raise OSError("the reply is not an EDF file")
        except (OSError, ValueError, http.client.HTTPException) as error:
            if isinstance(error, urllib.error.HTTPError):
                error.close()
            raise UserError(
                f"could not download {source}: {error}.\nFinished files are kept; run the command again to go on."
            ) from None
