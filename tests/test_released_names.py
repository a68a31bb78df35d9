"""Programs written against a release keep importing. The lists under tests/released/ are never regenerated."""

import ast
import importlib
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eegbench
from eegbench.audits.cues import Cue
from eegbench.errors import Findings
from eegbench.normalisation import Normalisation
from eegbench.runner.plan import make_plan
from eegbench.terminal import Terminal
from tests import signatures
from tests.support import QUICK, ROOT, SMALL_DEMO, settings_of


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


def test_a_design_still_words_itself(run):
    cues = {"position": Cue(0.9, 0.8, telling=True)}
    design = run(*SMALL_DEMO, "model=svm").design
    design = replace(design, cues=cues, order_assumed=False, stimuli_trained=False, seconds={"calm": 8, "tense": 20})
    finding = "a trial's position in the session alone gives 80.0% balanced accuracy"
    remedy = "split=loso would tell the class from slow drift, if the order differs between subjects"
    assert (design.finding("position"), design.remedy("position")) == (finding, remedy)
    assert design.lengths == "calm 8 s, tense 20 s"
    findings = Findings()
    design.report(findings)
    of_the_cue, of_the_lengths = findings.warnings
    assert of_the_cue == f"Without any EEG, {finding}; {remedy}."
    assert "on average calm 8 s, tense 20 s." in of_the_lengths


def test_the_old_checklist_and_curves_still_read_a_field(run):
    from eegbench.comparison.checklist import Checklist

    from eegbench.comparison.learning import training_of
    from eegbench.comparison.rows import Field

    runs = [run(*SMALL_DEMO, "model=svm"), run(*SMALL_DEMO)]
    group = eegbench.compare(runs).groups[0]
    field = Field(runs, Findings(), None, "accuracy", "no")
    checklist = Checklist(field, group.models, {row.name: field.scored(row) for row in field.rows})
    assert checklist.checks() == group.checks
    checklist.design = replace(checklist.design, cues={"subject": Cue(1.0, 0.5, True), "position": Cue(0.0, -1, True)})
    (explanation,) = checklist.explanations()
    assert explanation.startswith("Without any EEG, knowing the subject alone gives 100.0% accuracy; split=loso")

    svm, linear = (training_of(row, "accuracy") for row in field.rows)
    epochs = runs[1].curves.groupby("epoch").mean()
    assert np.isnan(list(svm.values())).all()
    assert linear == pytest.approx(
        {
            "steps": runs[1].folds["steps"].mean(),
            "train_accuracy": epochs["train_accuracy"].iloc[-1],
            "late_rise": epochs["val_accuracy"].diff().iloc[-1],
        }
    )


def test_the_old_functions_of_tables_and_numbers_give_what_they_gave():
    from eegbench.comparison.verdicts import corrected, lopsided, reach
    from eegbench.steps import noise, rounds
    from eegbench.training.attempts import of_the_refit

    from eegbench.comparison.learning import lengths, untrained
    from eegbench.datasets.labels.joining import STIMULUS, SUBJECT

    assert (rounds(100), noise(25)) == ((20, 5), 0.05)
    assert of_the_refit({"train_loss": 1.0, "peek_accuracy": 0.5}) == {"refit_loss": 1.0, "peek_accuracy": 0.5}
    assert ("participantid" in SUBJECT, "stimfile" in STIMULUS) == (True, True)
    names = ["dgcnn", "mvgt", "majority"]
    models = pd.DataFrame({"model": names, "kind": names, "control": False, "balanced_chance": 0.5})
    models = models.assign(p_chance=[0.01, 0.04, 0.3], steps=[1200, 30, None], late_rise=[0.02, 0, None])
    models = models.assign(train_accuracy=[0.6, 0.7, None])
    assert corrected(models).tolist() == pytest.approx([0.02, 0.04, 0.3])
    assert lengths(models) == ["Mean training steps in a fold: dgcnn 1,200, mvgt 30."]
    unfitted, rising = untrained(models, True)
    assert (unfitted.endswith("beaten: mvgt (70.0% right)."), rising.endswith("raising steps: dgcnn.")) == (True, True)
    leader = {**models.iloc[0], "beats_chance": "yes", "accuracy": 0.7, "chance": 0.8, "balanced_accuracy": 0.65}
    assert lopsided(leader)[0].endswith("where dgcnn has 65.0% against 50.0%.")
    assert lopsided(leader | {"accuracy": 0.9}) == []
    assert "a lead of 12.0 points" in reach(pd.Series({"detectable": 0.12}))


@pytest.mark.parametrize("normalize", ["train", "subject"])
def test_a_cast_gives_the_samples_of_its_fold_each_time(outputs, normalize):
    from eegbench.training.roles import Cast, roles_of

    plan = make_plan(settings_of(*QUICK, *SMALL_DEMO, "split=loso", f"output_dir={outputs}"), Terminal(quiet=True))
    fold = plan.folds[0]
    layout = plan.data.layout
    expected = roles_of(fold, layout, 1, normalize, False, 0).test.take(np.arange(3))
    cast = Cast(fold, Normalisation(normalize, layout), 1)
    for _ in range(2):
        assert np.array_equal(cast.roles().test.take(np.arange(3))[0], expected[0])
