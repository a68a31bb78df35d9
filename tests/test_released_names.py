"""Programs written against a release keep importing. The lists under tests/released/ are never regenerated."""

import ast
import importlib
import subprocess
import sys

import pytest

import eegbench
from eegbench.errors import Findings
from tests import signatures
from tests.support import ROOT, SMALL_DEMO


@pytest.mark.parametrize("file", sorted((ROOT / "tests/released").glob("names_*.txt")), ids=lambda file: file.stem)
def test_every_released_name_is_where_it_was(file):
    lines = [line.split() for line in file.read_text().splitlines()]
    modules = {module: importlib.import_module(module) for module, *_ in lines}
    assert [(module, name) for module, *names in lines for name in names if not hasattr(modules[module], name)] == []


def test_an_old_path_works_as_a_programs_first_import():
    code = "from eegbench.results.terminal import percent; print(percent(0.5))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "50.0\n"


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


def test_what_only_earlier_programs_call_still_works(run):
    from eegbench.comparison.recommendation import recommend
    from eegbench.comparison.verdicts import against_chance
    from eegbench.results.statistics import pairwise, verdicts

    from eegbench.comparison import exports
    from eegbench.comparison.conditions import knowledge
    from eegbench.comparison.rows import Field

    runs = [run(*SMALL_DEMO, "model=svm", "normalize=subject"), run(*SMALL_DEMO, "model=majority")]
    comparison = eegbench.compare(runs)
    group = comparison.groups[0]
    assert recommend(group, ["majority"])[-2].startswith("No model can be recommended from 3 subjects")
    assert verdicts(pairwise(group.subjects), 3)[0].startswith("There are too few subjects to tell these")
    assert against_chance(group.models.assign(beats_chance="yes"), 8)[0].startswith("Better than chance: svm")
    assert knowledge(runs[0])[0].endswith("(transductive)")
    field = Field(runs, Findings(), None, "accuracy", "no")
    assert field.subjects(runs[0])["accuracy"].mean() == pytest.approx(runs[0].summary.accuracy)
    assert "<h1>demo" in exports.html(comparison, [None])
