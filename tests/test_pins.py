"""`make demo` installs on every Python that the manual names."""

from importlib.metadata import distributions

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from tests.support import ROOT


@pytest.mark.parametrize("python", ["3.11.0", "3.12.0", "3.13.0"])
def test_every_pin_allows_the_first_release_of_each_python(python):
    lines = (line.partition("#")[0].strip() for line in (ROOT / "constraints.txt").read_text().splitlines())
    pins = {canonicalize_name(pin.name): pin.specifier for pin in map(Requirement, filter(None, lines))}
    pinned = [each for each in distributions() if each.version in pins.get(canonicalize_name(each.name), ())]
    assert len(pinned) > len(pins) / 2, "this environment was not installed from constraints.txt"
    needs = {each.name: SpecifierSet(each.metadata.get("Requires-Python") or "") for each in pinned}
    assert {name: str(allowed) for name, allowed in needs.items() if python not in allowed} == {}
