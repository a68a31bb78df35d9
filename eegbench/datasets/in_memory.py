"""Trials that are in memory, as arrays or as MNE's epochs.

A run writes them into its cache with a manifest, and reads them as `dataset=recordings`. So they meet every check and
audit that files do, and take the same settings.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from eegbench.core.errors import UserError
from eegbench.core.storage import Store, digest
from eegbench.core.text import counted, listing
from eegbench.datasets.manifest import tells_where
from eegbench.formats.tables import plain_heading


@dataclass(frozen=True, eq=False, repr=False)
class InMemory(ABC):
    """What `from_arrays` and `from_epochs` return. Give it to a run as `dataset=`."""

    table: pd.DataFrame

    title: ClassVar[str]

    def __repr__(self) -> str:
        return f"<{self.title}: {counted(len(self.table), 'trial')}>"

    def manifest(self, store: Store) -> Path:
        """Write the files, unless the same data has been written before."""
        listed = self.table.assign(path=self._paths()).to_csv(index=False)
        key = digest(listed, self._content())
        if not store.find(key):
            with store.writing(key) as folder:
                self._write(folder)
                (folder / f"{self.title}.csv").write_text(listed, encoding="utf-8")
        return store.root / key / f"{self.title}.csv"

    @abstractmethod
    def _paths(self) -> list[str]:
        """Return each trial's file."""

    @abstractmethod
    def _content(self) -> list[Any]:
        """Return all that the files depend on, with hashes for the signals."""

    @abstractmethod
    def _write(self, folder: Path) -> None: ...


@dataclass(frozen=True, eq=False, repr=False)
class _Arrays(InMemory):
    signals: list[np.ndarray]
    rate: float
    channels: list[str]

    title = "arrays"

    def _paths(self) -> list[str]:
        return [f"signals_{index}.npz" for index in range(len(self.signals))]

    def _content(self) -> list[Any]:
        return [self.rate, self.channels, *map(_hashed, self.signals)]

    def _write(self, folder: Path) -> None:
        for name, signal in zip(self._paths(), self.signals, strict=True):
            np.savez(folder / name, signal=signal, rate=self.rate, channel_names=self.channels)


@dataclass(frozen=True, eq=False, repr=False)
class _Epochs(InMemory):
    """Each is one file, so that the audits see which epochs adjoin."""

    parts: list[Any]

    title = "epochs"

    def _paths(self) -> list[str]:
        return [f"part_{index}-epo.fif" for index, part in enumerate(self.parts) for _ in part.events]

    def _content(self) -> list[Any]:
        content = []
        for part in self.parts:
            channels = [(each["ch_name"], int(each["kind"]), each["loc"].tolist()) for each in part.info["chs"]]
            timing = part.info["sfreq"], part.tmin, part.events.tolist()
            content.append([_hashed(part.get_data(copy=False)), channels, timing, part.info["bads"], _projectors(part)])
        return content

    def _write(self, folder: Path) -> None:
        for index, part in enumerate(self.parts):
            part.save(folder / f"part_{index}-epo.fif", fmt="double", verbose="error")


def _projectors(epochs: Any) -> list[Any]:
    return [(each["active"], each["data"]["data"].tolist()) for each in epochs.info["projs"]]


def _hashed(signal: np.ndarray) -> list[Any]:
    return [str(signal.dtype), signal.shape, hashlib.sha256(np.ascontiguousarray(signal).data).hexdigest()]


def from_arrays(signals: Any, table: Any, *, rate: float, channels: Sequence[str]) -> InMemory:
    """Make a data set of signals that are in memory.

    Parameters
    ----------
    signals : array of shape (trial, channel, time), or a list of (channel, time)
        In µV. For another unit, give the run `dataset.unit`.
    table : DataFrame or dict
        A row for each trial, in the same order, with the columns of a manifest: `subject` and `label`, and perhaps
        `session`, `trial`, `stimulus`, `group` and ratings.
    rate : float
        In Hz.
    channels : list of str
        Their names, in the arrays' order.

    Returns
    -------
    InMemory
        For `dataset=` of `run`, `benchmark`, `calibration` and `shortcuts`.
    """
    if not 0 < rate < np.inf:
        raise UserError(f"from_arrays: rate={rate} must be a positive number of Hz.")
    trials = [np.asarray(signal) for signal in signals]
    for index, trial in enumerate(trials):
        if trial.ndim != 2 or len(trial) != len(channels) or trial.dtype.kind not in "iuf":
            raise UserError(
                f"from_arrays: signals[{index}] has shape {trial.shape} and type {trial.dtype}. It must be numbers of "
                f"shape (channel, time), with the {len(channels)} channels that are named."
            )
    return _Arrays(_table(table, len(trials), "from_arrays"), trials, float(rate), list(map(str, channels)))


def from_epochs(epochs: Any) -> InMemory:
    """Make a data set of MNE's epochs. Each is a trial, from its event on.

    Parameters
    ----------
    epochs : Epochs, a list of Epochs, or a dict of Epochs by subject
        Their metadata may have the columns of a manifest. It needs `subject`, unless a dict tells that. Without
        `label`, the label is the name of the event.

    Returns
    -------
    InMemory
        For `dataset=` of `run`, `benchmark`, `calibration` and `shortcuts`.
    """
    import mne

    given = [epochs] if isinstance(epochs, mne.BaseEpochs) else epochs
    named = given.items() if isinstance(given, Mapping) else [(None, each) for each in given]
    parts = []
    tables = []
    for subject, original in named:
        if not isinstance(original, mne.BaseEpochs):
            raise UserError(f"from_epochs needs MNE's Epochs, and got {type(original).__name__}. See from_arrays.")
        with mne.use_log_level("error"):
            loaded = original.copy().load_data()  # which drops those that are rejected, with their metadata
            table = _table(_described(loaded, subject), len(loaded), "from_epochs")
            loaded.metadata = None
            recording = [column for column in table if plain_heading(column) in ("subject", "session")]
            for rows in table.groupby(recording, sort=False, dropna=False).indices.values():
                tables.append(_in_their_order(table.iloc[rows]))
                parts.append(loaded[tables[-1].index.to_numpy()])
    if not parts:
        raise UserError("from_epochs: there are no epochs.")
    if len({tuple(sorted(table)) for table in tables}) > 1:
        raise UserError("from_epochs: the metadata of all epochs must have the same columns.")
    return _Epochs(pd.concat(tables, ignore_index=True), parts)


def _described(epochs: Any, subject: Any) -> pd.DataFrame:
    """Return the metadata, with a subject and a label."""
    table = pd.DataFrame(index=range(len(epochs))) if epochs.metadata is None else epochs.metadata.copy()
    columns = {plain_heading(str(column)): column for column in table}
    if subject is not None:
        column = columns.get("subject", "subject")
        if column in table and set(table[column].astype(str)) != {str(subject)}:
            raise UserError(
                f"from_epochs: the epochs of subject {subject} have metadata that names "
                f"{listing(table[column].unique())}. Give them as a list, or mend the metadata."
            )
        table[column] = subject
    if "label" not in columns:
        names = {code: name for name, code in epochs.event_id.items()}
        table["label"] = [names[code] for code in epochs.events[:, 2]]
    return table


def _in_their_order(table: pd.DataFrame) -> pd.DataFrame:
    """A manifest gives a file's nth epoch to the row with the nth lowest trial number."""
    for column in table:
        if plain_heading(column) == "trial":
            return table.sort_values(column, key=lambda cells: pd.to_numeric(cells, errors="coerce"), kind="stable")
    return table


def _table(given: Any, trials: int, function: str) -> pd.DataFrame:
    """Each signal is a whole trial, so the columns that would cut one from a file are left out."""
    if isinstance(given, Mapping):  # pandas would match the rows of Series by their indices
        given = {name: cells.array if isinstance(cells, pd.Series) else cells for name, cells in given.items()}
    try:
        table = pd.DataFrame(given).rename(columns=str).reset_index(drop=True)
    except (ValueError, TypeError) as error:
        raise UserError(
            f"{function}: the table must be a DataFrame, or a dict of equally long columns: {error}"
        ) from None
    if len(table) != trials:
        raise UserError(
            f"{function}: there are {counted(trials, 'trial')}, and the table has {counted(len(table), 'row')}."
        )
    if "subject" not in map(plain_heading, table):
        way_out = ", or give a dict of Epochs by subject" if function == "from_epochs" else ""
        raise UserError(
            f"{function}: nothing tells each trial's subject. Add a column subject{way_out}. "
            f"The columns are: {listing(table) or 'none'}."
        )
    for column in table.select_dtypes("floating"):  # one NaN turns subject 1 into 1.0
        if (table[column].dropna() % 1 == 0).all():
            table[column] = table[column].astype("Int64")
    return table.drop(columns=[column for column in table if tells_where(column)])
