"""Two open data sets from PhysioNet. They are real EEG, but not emotion data."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import ClassVar

from eegbench.core.errors import Findings, UserError
from eegbench.core.storage import require_writable
from eegbench.core.terminal import Terminal
from eegbench.core.text import listing
from eegbench.datasets.base import data_root
from eegbench.datasets.continuous import ContinuousDataset
from eegbench.datasets.trials import Listed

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

    def rows(self, findings: Findings) -> list[Listed]:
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
                    Listed(subject, label=label, path=present[name], duration=_SECONDS, position=position)
                    for position, (name, label) in enumerate(zip(names, self.classes, strict=True), 1)
                ]
            elif any(name in present for name in names):
                findings.notes.append(f"{subject} is left out: it needs both of {listing(names)}.")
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
    if not files:
        return
    import pooch

    pooch.get_logger().setLevel("WARNING")
    known = _checksums()
    for file in Terminal(stderr=True).track(files, "Downloading"):
        source = f"{url.rstrip('/')}/{file}"
        target = root / file
        require_writable(target.parent, "dataset.root")
        try:
            pooch.retrieve(source, known.get(file), target.name, target.parent, downloader=_whole_edf)
        except (OSError, ValueError) as error:
            raise UserError(
                f"could not download {source}: {str(error)[:300]}\n"
                "Finished files are kept; run the command again to go on."
            ) from None


def _checksums() -> dict[str, str]:
    """Return those of eegmmidb, which MNE ships."""
    text = (resources.files("mne") / "data" / "eegbci_checksums.txt").read_text(encoding="utf-8")
    return {cells[0]: cells[1] for cells in map(str.split, text.splitlines()) if len(cells) == 2}


def _whole_edf(url: str, output: str, registry: object) -> None:
    """A reply without a length can be cut short unnoticed, but an EDF file's header tells how long it is."""
    import pooch
    import requests

    try:
        pooch.HTTPDownloader(timeout=60, stream=False)(url, output, registry)
    except requests.exceptions.ChunkedEncodingError:
        raise OSError("the connection closed early.") from None
    content = Path(output).read_bytes()
    if not content.startswith(b"0       "):
        raise OSError("the reply is not an EDF file.")
    with suppress(ValueError):
        signals = int(content[252:256])
        records = int(content[236:244])
        counts = content[256 + 216 * signals : 256 + 224 * signals]
        if len(content) >= 256 * (signals + 1) + 2 * records * sum(int(counts[8 * i :][:8]) for i in range(signals)):
            return
    raise OSError("the connection closed early.")
