import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import mne
import numpy as np
import pytest

from tests.datasets.files import write_mat
from tests.datasets.test_seed import features
from tests.support import QUICK, noise, prepared, write_fif, write_manifest, write_study


def write_edf(path):
    mne.io.read_raw(write_fif("source_raw.fif", noise(9)), verbose="error").export(path, verbose="error")
    return Path(path)


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 1])


def errors(reply):
    assert reply.status == 2 and "Traceback" not in reply.err
    return reply.err.split("error: ")[1:]


def test_all_faulty_recordings_are_listed_at_once(cli):
    rows = [[*row, ""] for row in write_study(".", subjects="ab")]
    cut(write_fif("cut_raw.fif", noise(1)))
    cut(write_edf("cut.edf"))
    Path("empty.edf").touch()
    Path("junk.bdf").write_text("not a recording")
    write_fif("nan_raw.fif", noise(2) * [[1], [np.nan], [1], [1], [1], [1]])
    write_fif("flat_raw.fif", noise(3) * [[1], [1], [0], [1], [1], [1]])
    write_fif("short_raw.fif", noise(4, seconds=0.5))
    write_fif("late_raw.fif", noise(5))
    faults = {
        "absent.edf": "there is no file",
        "cut_raw.fif": "cut short",
        "cut.edf": "cut short",
        "empty.edf": "the file is empty",
        "junk.bdf": "cannot be read",
        "nan_raw.fif": "NaN or infinite values in FP2",
        "flat_raw.fif": "a flat signal in F3",
        "short_raw.fif": "shorter than one window",
        "late_raw.fif": "onset 58 s passes the end",
    }
    rows += [[name, "c", "calm", 58 if name == "late_raw.fif" else ""] for name in faults]
    problems = errors(cli(*QUICK, *write_manifest("m.csv", rows, ("path", "subject", "label", "onset"))))
    assert len(problems) == len(faults)
    for name, cause in faults.items():
        assert any(name in problem and cause in problem for problem in problems), (name, problems)


def test_one_mistake_in_many_trials_is_printed_once_with_a_count(cli):
    write_fif("a_raw.fif", noise(0))
    rows = [["a_raw.fif", 1, "x", 11 + index] for index in range(160)]
    (problem,) = errors(cli(*QUICK, *write_manifest("m.csv", rows, ("path", "subject", "label", "onset"))))
    assert "row 2: onset 11 s passes the end" in problem and "160 in all: m.csv, row 3; m.csv, row 4" in problem


def test_dropping_a_faulty_channel_is_the_users_choice():
    rows = write_study(".", subjects="a")
    write_fif(rows[0][0], noise(2) * [[1], [np.nan], [1], [1], [1], [1]])
    data, _ = prepared(*write_manifest("m.csv", rows), "dataset.drop_channels=[Fp2]")
    assert len(data.channels) == 5 and not data.broken


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("features.bands=[40-70]", "Nyquist"),
        ("dataset.subjects=[anne]", "Did you mean anna?"),
        ("dataset.sessions=2", "no session 2"),
    ],
)
def test_a_setting_that_the_files_cannot_meet_is_said_once(cli, setting, message):
    (problem,) = errors(cli(*QUICK, *write_manifest("m.csv", write_study(".", ["anna", "ben"])), setting))
    assert message in problem


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_all_faulty_mat_files_are_listed_at_once(cli, version):
    files = [write_mat(f"s/{subject}_1.mat", features(subject), version) for subject in (1, 2, 3)]
    cut(files[0])
    files[1].write_bytes(b"")
    write_mat("s/4_1.mat", features(4) | {"de_LDS7": np.ones((62, 3, 4))}, version)
    problems = errors(cli(*QUICK, "dataset=seed", "dataset.root=s"))
    assert [problem.split(":")[0] for problem in problems] == ["s/1_1.mat", "s/2_1.mat", "s/4_1.mat"]


UNDER_A_CAP = """
import resource, sys, time
import h5py, mne.io, openpyxl, pandas, scipy.io
from eegbench.cli.main import main
main(["inspect", "dataset=seed"])  # loads the rest, so that only the refusal is measured
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**30,) * 2)
for words in sys.argv[1:]:
    print("case", file=sys.stderr)
    start = time.process_time()
    print("status", main(["inspect", *words.split()]), time.process_time() - start, file=sys.stderr)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space as Linux does")
def test_absurd_sizes_are_refused_quickly_under_a_memory_cap():
    five = write_mat("five/1_1.mat", {"de_LDS1": np.ones((62, 3, 5))})
    five.write_bytes(five.read_bytes().replace(struct.pack("<3i", 62, 3, 5), struct.pack("<3i", 62, 2**30, 5)))
    with h5py.File(write_mat("hdf/1_1.mat", {}, "7.3"), "a") as file:
        file.create_dataset("de_LDS1", (5, 2**30, 62), "f8", chunks=(5, 10, 62))
    Path("pickle").mkdir()
    Path("pickle/s01.dat").write_bytes(b"\x80\x05\x96" + struct.pack("<Q", 2**35))
    edf = write_edf("huge.edf")
    edf.write_bytes(edf.read_bytes()[:236] + b"99999999" + edf.read_bytes()[244:])
    for name, size in (("large.csv", 2**27), ("huge.txt", 2**32)):
        with Path(name).open("wb") as file:
            file.truncate(size)
    write_manifest("edf.csv", [["huge.edf", 1, "x"]])
    write_manifest("text.csv", [["huge.txt", 1, "x"]])
    write_manifest("long.csv", [["a", 1, "x"]] * 100_001)
    write_manifest("wide.csv", [["," * 2**22]])
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.filelist[0].file_size = 2**30

    manifest = "dataset=recordings dataset.manifest="
    cases = {
        "dataset=seed dataset.root=five": "claims to hold",
        "dataset=seed dataset.root=hdf": "claims to hold",
        "dataset=deap dataset.root=pickle": "cannot be read as a pickle (EOFError)",
        f"{manifest}edf.csv": "does not match its header",
        f"{manifest}text.csv": "limit for a text recording",
        f"{manifest}large.csv": "limit for a manifest",
        f"{manifest}long.csv": "limit of 100,000 rows",
        f"{manifest}wide.csv": "limit of 100,000 characters",
        f"{manifest}bomb.xlsx": "unpacks to more than",
    }
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *cases], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    for reply, message in zip(done.stderr.split("case\n")[1:], cases.values(), strict=True):
        *_, status, seconds = reply.split()
        assert message in reply and status == "2" and float(seconds) < 10, reply
