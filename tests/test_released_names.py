"""Programs written against a release keep importing. The lists under tests/released/ are never regenerated."""

import importlib
import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.parametrize("file", sorted((ROOT / "tests/released").glob("names_*.txt")), ids=lambda file: file.stem)
def test_every_released_name_is_where_it_was(file):
    lines = [line.split() for line in file.read_text().splitlines()]
    modules = {module: importlib.import_module(module) for module, *_ in lines}
    assert [(module, name) for module, *names in lines for name in names if not hasattr(modules[module], name)] == []


def test_an_old_path_works_as_a_programs_first_import():
    code = "from eegbench.results.terminal import percent; print(percent(0.5))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "50.0\n"
