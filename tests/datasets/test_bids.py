import sys
from pathlib import Path

import mne
import mne_bids
import numpy as np

from eegbench.datasets.bids import Bids
from tests.datasets.files import names, refusal, trials_of
from tests.support import noise

SIGNAL = noise(0, seconds=6, channels=3)


def write_bids(subject, task, session=None):
    info = mne.create_info(["F3", "F4", "Heart"], 128, ["eeg", "eeg", "ecg"])
    raw = mne.io.RawArray(SIGNAL * 1e-6, info, verbose="error")
    raw.set_annotations(mne.Annotations([0.5, 3], [2, 1.5], ["left", "right"]))
    place = mne_bids.BIDSPath(subject, session, task, datatype="eeg", root=Path("b").absolute())
    return mne_bids.write_raw_bids(raw, place, allow_preload=True, format="EDF", verbose="error").fpath


def test_trials_come_from_the_events_file_and_types_from_the_channels_file():
    file = write_bids("01", "hands", "02")
    file.with_name(f"._{file.name}").write_bytes(b"\0\5\x16\7")
    events = next(file.parent.glob("*_events.tsv"))
    events.write_bytes(events.read_bytes().replace(b"right", b"feet"))
    trials, _ = trials_of(Bids(root="b", annotations=True), modalities=("eeg", "ecg"))
    assert [(t.subject, t.session, t.label) for t in trials] == [("01", 2, "left"), ("01", 2, "feet")]
    assert (names(trials[1].channels), trials[1].channels[2].modality) == (["F3", "F4", "HEART"], "ecg")
    np.testing.assert_allclose(trials[1].data, SIGNAL[:, 384:576], atol=0.01)


def test_tasks_label_whole_recordings_and_named_sessions_are_numbered():
    write_bids("a", "rest", "day10")
    write_bids("a", "sums", "day2")
    trials, findings = trials_of(Bids(root="b"))
    assert [(t.session, t.label, t.data.shape) for t in trials] == [(1, "sums", (2, 768)), (2, "rest", (2, 768))]
    assert "day2 is 1, day10 is 2" in findings.notes[0]
    assert [trial.label for trial in trials_of(Bids(root="b", tasks=("rest",)))[0]] == ["rest"]
    assert "Did you mean rest?" in refusal(trials_of, Bids(root="b", tasks=("rset",)))


def test_a_wrong_folder_and_a_missing_extra_are_explained(monkeypatch):
    assert "Set dataset.root to a BIDS folder" in refusal(trials_of, Bids(root="."))
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    assert "needs mne-bids" in refusal(trials_of, Bids(root="."))
