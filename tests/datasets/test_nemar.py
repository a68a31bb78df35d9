"""Downloads through NEMAR's own client, from a server on 127.0.0.1."""

import hashlib
import json
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import trustme

from tests.datasets.files import refusal
from tests.formats import writers
from tests.support import noise, prepared

ABOUT = {"Name": "Films", "License": "CC0", "Authors": ["The film lab"], "DatasetDOI": "doi:10.0/films"}
EVENTS = "onset\tduration\ttrial_type\temotion_label\tValence\n1\t3\tcalm\tjoy\t2.5\n5\t3\ttense\tfear\t6\n"
SIGNAL = "sub-001/eeg/sub-001_task-films_eeg.edf"


def archive():
    files = {"dataset_description.json": json.dumps(ABOUT).encode(), "stimuli/film.mp4": b"large"}
    for subject in range(3):
        stem = f"sub-00{subject}/eeg/sub-00{subject}_task-films"
        files[f"{stem}_eeg.edf"] = writers.edf("take", writers.Take(list(noise(subject)))).read_bytes()
        files[f"{stem}_events.tsv"] = EVENTS.encode()
    return files


@pytest.fixture
def server(monkeypatch):
    files = archive()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            identifier, _, name = self.path.strip("/").partition("/")
            served.asked.append((name, self.headers["Range"]))
            base, start = f"{served.url}/{identifier}", int((self.headers["Range"] or "bytes=0-")[6:-1])
            version = {"version": "v1.0.0", "manifest_url": f"{base}/manifest.json"}
            listed = [
                {"path": path, "url": f"{base}/{path}", "size": len(own), "sha256": hashlib.sha256(own).hexdigest()}
                for path, own in files.items()
            ]
            pages = {"": {"dataset_id": identifier, "latest": "v1.0.0", "versions": [version]}, "manifest.json": listed}
            body = json.dumps(pages[name]).encode() if name in pages else files[name]
            self.send_response(206 if start else 200)
            self.send_header("Content-Length", str(len(body) - start))
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
            self.end_headers()
            self.wfile.write(served.faults.get(name, lambda sound: sound)(body[start:]))

        def log_message(self, *_):
            pass

    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path("authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(Path("authority.pem").absolute()))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("time.sleep", lambda seconds: None)  # between the client's tries
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.socket = context.wrap_socket(served.socket, server_side=True)
        served.asked, served.faults, served.files = [], {}, files
        served.url = f"https://127.0.0.1:{served.server_port}"
        served.words = "dataset.download=true", f"dataset.url={served.url}", "dataset.subjects=[0-1]"
        thread = threading.Thread(target=served.serve_forever, args=(0.01,))
        thread.start()
        yield served
        served.shutdown()
        thread.join()


def test_the_chosen_subjects_are_announced_and_fetched_once(server, capsys):
    words = "dataset=bids", "dataset.id=ds007406", *server.words
    assert [(t.subject, t.label) for t in prepared(*words)[0].trials[1:3]] == [("000", "tense"), ("001", "calm")]
    said = capsys.readouterr().err
    assert all(part in said for part in ("on007406 v1.0.0: Films", "MB in 5 files", "CC0", "The film lab; doi:"))
    assert not [name for name, _ in server.asked if name.startswith(("sub-002", "stimuli"))]
    server.asked.clear()
    assert (len(prepared(*words)[0].trials), server.asked) == (4, [])


def test_faced_is_fetched_and_takes_the_viewers_own_ratings(server, capsys):
    def labels(*words):
        return [trial.label for trial in prepared("dataset=faced", *server.words, *words)[0].trials[:2]]

    assert labels("dataset.target=valence") == ["positive", "negative"]
    said = capsys.readouterr().err
    assert ("Chen et al. 2023" in said, "The film lab" in said) == (True, False)
    assert labels("dataset.target=valence", "dataset.threshold=3.5") == ["low", "high"]


@pytest.mark.parametrize("fault", [lambda body: body[:2000], lambda body: body[::-1]], ids=["cut", "altered"])
def test_a_damaged_reply_is_never_read_and_the_command_can_be_repeated(server, fault):
    words = "dataset=bids", "dataset.id=on007406", *server.words
    server.faults[SIGNAL] = lambda body: fault(body) if len(body) == len(server.files[SIGNAL]) else b""
    assert "run the command again" in refusal(prepared, *words)
    server.faults.clear()
    assert len(prepared(*words)[0].trials) == 4
    assert Path("data/on007406", SIGNAL).read_bytes() == server.files[SIGNAL]


def test_nothing_is_fetched_unless_asked_and_named(server):
    assert "dataset.download=true" in refusal(prepared, "dataset=bids", "dataset.id=on007406", server.words[1])
    assert "needs dataset.id" in refusal(prepared, "dataset=bids", *server.words)
    assert server.asked == []
