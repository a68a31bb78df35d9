import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import mne
import numpy as np
import pytest

from eegbench.datasets.physionet import Eegmat, Eegmmidb
from tests.datasets.files import names, refusal, trials_of
from tests.support import noise, prepared

SIGNAL = noise(0, seconds=62, channels=3)


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    path = tmp_path_factory.mktemp("edf") / "one.edf"
    info = mne.create_info(["Fc5.", "EEG T3", "ECG ECG"], 128, "eeg")
    mne.io.RawArray(SIGNAL * 1e-6, info, verbose="error").export(path, verbose="error")
    return path.read_bytes()


@pytest.fixture
def server(edf, monkeypatch):
    """Serve the EDF file under every name on 127.0.0.1, except those given a fault in `faults`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            fault = served.faults.get(self.path)
            body = b"<html>Log in</html>" if fault == "page" else edf
            self.send_response(404 if fault == "404" else 200)
            self.send_header("Content-Length", str(0 if fault == "404" else len(body)))
            self.end_headers()
            self.wfile.write(body[: {"cut": 1000, "404": 0}.get(fault)])

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.asked, served.faults, served.url = [], {}, f"http://127.0.0.1:{served.server_port}/v1"
        thread = threading.Thread(target=served.serve_forever, args=(0.01,))
        thread.start()
        yield served
        served.shutdown()
        thread.join()


@pytest.mark.parametrize(
    ("name", "files", "subject", "labels"),
    [
        ("eegmmidb", ["S002/S002R01.edf", "S002/S002R02.edf"], "S002", ["eyes_open", "eyes_closed"]),
        ("eegmat", ["Subject02_1.edf", "Subject02_2.edf"], "Subject02", ["rest", "arithmetic"]),
    ],
)
def test_the_chosen_subjects_are_fetched_once(server, edf, name, files, subject, labels, monkeypatch):
    known = dict.fromkeys(files, hashlib.sha256(edf).hexdigest())
    monkeypatch.setattr("eegbench.datasets.physionet._checksums", known.copy)
    for _ in range(2):
        data, _ = prepared(
            f"dataset={name}", f"dataset.url={server.url}", "dataset.download=true", "dataset.subjects=2"
        )
    assert server.asked == [f"/v1/{file}" for file in files]
    assert all(Path("data", name, file).read_bytes() == edf for file in files)
    assert [(t.subject, t.label, t.windows) for t in data.trials] == [(subject, label, 60) for label in labels]


@pytest.mark.parametrize(("fault", "message"), [("cut", "closed early"), ("404", "404"), ("page", "not an EDF file")])
def test_a_failed_download_leaves_only_whole_files_and_can_be_repeated(server, fault, message):
    server.faults["/v1/Subject00_2.edf"] = fault
    dataset = Eegmat(url=server.url, root="d", download=True, subjects=("0",))
    assert message in refusal(trials_of, dataset)
    assert [path.name for path in Path("d").iterdir()] == ["Subject00_1.edf"]
    server.faults.clear()
    trials, _ = trials_of(dataset, modalities=("eeg", "ecg"))
    assert server.asked.count("/v1/Subject00_1.edf") == 1
    assert names(trials[1].channels) == ["FC5", "T7", "ECG ECG"]
    np.testing.assert_allclose(trials[1].data, SIGNAL[:, : 60 * 128], atol=0.01)


def test_a_file_that_differs_from_the_published_one_is_not_kept(server):
    assert "does not match" in refusal(trials_of, Eegmmidb(url=server.url, root="d", download=True, subjects=("2",)))
    assert not list(Path("d").rglob("*.edf"))


def test_nothing_is_fetched_unless_asked(server):
    assert "dataset.download=true" in refusal(trials_of, Eegmmidb(url=server.url))
    assert not server.asked


def test_a_subject_with_one_class_is_left_out_and_blocks_are_cut(server, edf):
    for name in ("S001R01.edf", "S001R02.edf", "S003R01.edf"):
        Path(name).write_bytes(edf)
    trials, findings = trials_of(Eegmmidb(url=server.url, root=".", block_seconds=25))
    assert [(t.subject, t.stretch) for t in trials] == [("S001", (0, 25)), ("S001", (25, 50))] * 2
    assert "S003 is left out" in findings.notes[0]
