"""The main commands under the limits of Windows, which windows/sitecustomize.py imposes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import write_manifest, write_study

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the imitation reads /proc")
LONGEST = 180  # which leaves 80 of Windows' 260 characters for the working folder


def python(code):
    limits = {"PYTHONIOENCODING": "cp932", "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    limits["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).with_name("windows")), os.environ.get("PYTHONPATH", "")])
    return subprocess.run([sys.executable, "-c", code], env=os.environ | limits, capture_output=True, check=False)


def test_the_main_commands_run():
    write_manifest("m.csv", write_study(".", subjects=("Zoë", "Łukasz", "c"), trials=4))
    data = "dataset=recordings dataset.manifest=m.csv trainer.max_epochs=1"
    commands = [
        f"inspect {data}",
        f"{data} model=linear jobs=2 hydra.run.dir=outputs/first",
        f"{data} model=linear jobs=1 hydra.run.dir=outputs/first resume=false pictures=false",
        f"{data} experiment=benchmark model=riemann benchmark.budget=1 jobs=1 pictures=false",
        "compare outputs/first",
        "predict outputs/first 0_0_raw.fif",
    ]
    done = python(f"from eegbench.cli.main import main; exit(any(main(each.split()) for each in {commands}))")
    assert (done.returncode, b"Traceback" in done.stderr) == (0, False), done.stderr.decode("cp932")
    assert "Zo\\xeb" in done.stdout.decode("cp932")
    assert not Path("refused.txt").exists(), Path("refused.txt").read_text()
    names = [str(path) for path in Path("outputs").rglob("*")]
    assert max(map(len, names)) <= LONGEST
    assert not set("".join(names)) & set('<>:"|?*')


@pytest.mark.parametrize(
    "code",
    [
        "import mmap, os; f = open('a', 'r+b'); kept = mmap.mmap(f.fileno(), 0); f.close(); os.rename('a', 'b')",
        "import os; os.symlink('a', 'b')",
        "import fcntl",
        "print('\\xb5')",
    ],
)
def test_what_windows_refuses_would_be_caught(code):
    Path("a").write_text("content")
    assert python(code).returncode == 1
