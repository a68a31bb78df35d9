"""The public names keep their arguments. The lists under tests/released/ are never regenerated."""

import ast

import pytest

from tests import signatures
from tests.support import ROOT


def parameters_in(line):
    """Return the names that may be given by position, and each parameter's default; None if it has none."""
    _, bracket, rest = line.replace("<factory>", "...").partition("(")
    given = ast.parse(f"def f({rest if bracket else ')'}: pass").body[0].args
    positional = [each.arg for each in given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults + given.kw_defaults
    names = positional + [each.arg for each in given.kwonlyargs]
    found = {name: default and ast.unparse(default) for name, default in zip(names, defaults, strict=True)}
    return positional, found | {star: "" for star, rest in (("*", given.vararg), ("**", given.kwarg)) if rest}


def accepts_every_old_call(old, new):
    old_order, old_defaults = parameters_in(old)
    new_order, new_defaults = parameters_in(new)
    kept = all(name in new_defaults and was in (None, new_defaults[name]) for name, was in old_defaults.items())
    optional = all(default is not None for name, default in new_defaults.items() if name not in old_defaults)
    return kept and optional and new_order[: len(old_order)] == old_order


@pytest.mark.parametrize("file", sorted((ROOT / "tests/released").glob("public_*.txt")), ids=lambda file: file.stem)
def test_every_public_name_takes_the_arguments_that_it_took(file):
    lines = file.read_text().splitlines()
    assert [old for old in lines if not accepts_every_old_call(old, signatures.describe(old.partition("(")[0]))] == []


@pytest.mark.parametrize(
    ("new", "accepted"),
    [("f(a, b=1, c=2)", True), ("f(a=0, b=1)", True), ("f(a, b=2)", False), ("f(a, *, b=1)", False), ("f(a)", False),
     ("f(a, b=1, *, c)", False), ("f(x, b=1)", False)],
)  # fmt: skip
def test_a_changed_signature_would_be_caught(new, accepted):
    assert accepts_every_old_call("f(a, b=1)", new) == accepted
