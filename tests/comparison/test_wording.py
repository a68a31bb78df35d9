"""Every fact that a check can find has its words."""

import ast
import inspect
import re
from dataclasses import fields
from typing import get_args

import pytest

from eegbench.audits.artefacts import Obstacle
from eegbench.comparison import checks
from eegbench.report.checks import DOUBTS, SENTENCES, worded
from eegbench.report.words import ACCESS
from eegbench.runs.access import Access
from tests.support import ROOT


def test_each_kind_of_fact_has_a_sentence_and_no_sentence_is_left_over():
    calls = [node for node in ast.walk(ast.parse(inspect.getsource(checks))) if isinstance(node, ast.Call)]
    kinds = [call.args[0] for call in calls if ast.unparse(call.func) in ("Fact", "_highest")]
    written = {node.value for kind in kinds for node in ast.walk(kind) if isinstance(node, ast.Constant)}
    assert written | set(get_args(Obstacle)) == set(SENTENCES)


def test_each_kind_of_access_has_its_words():
    assert [field.name for field in fields(Access)] == list(ACCESS)


def test_each_fact_that_fails_a_check_has_its_doubt():
    calls = [node for node in ast.walk(ast.parse(inspect.getsource(checks))) if isinstance(node, ast.Call)]
    failures = [call for call in calls if ast.unparse(call).startswith("Outcome('failed'")]
    assert {call.args[1].args[0].value for call in failures} == set(DOUBTS)


def test_the_manual_has_an_outcome_of_each_status_that_can_be_worded():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    lines = [worded("mine", eval(code, vars(checks))) for code in re.findall(r"`(Outcome\(.*?)`", page)]
    assert tuple(line.status for line in lines) == get_args(checks.Status)


def test_an_outcome_without_a_fact_is_refused_where_it_is_made():
    with pytest.raises(TypeError, match="first"):
        checks.Outcome("passed")
