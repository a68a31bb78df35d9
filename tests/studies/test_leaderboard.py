import re
import sys
from pathlib import Path

import numpy as np
import pytest

from eegbench.comparison.decision import winner
from scripts import leaderboard
from tests.comparison.made import ranking_of
from tests.formats import writers
from tests.support import NAMES, noise


def test_a_winner_is_named_only_if_it_is_shown_to_be_ahead_of_every_other_model():
    base, luck = np.linspace(50, 70, 12), np.tile([3, -2], 6)
    assert winner(ranking_of({"mvgt": base + 20, "riemann": base + 10, "svm": base})).row.model == "mvgt"
    assert winner(ranking_of({"mvgt": base + 10 + luck, "riemann": base + 10, "svm": base})) is None
    assert winner(ranking_of({"mvgt": base[:4] + 20, "svm": base[:4]})) is None


@pytest.mark.usefixtures("unrendered")
def test_one_command_rewrites_the_tables_alone_and_keeps_transductive_rows_out_of_the_first_table(monkeypatch):
    for person, trial in np.ndindex(3, 2):
        Path(folder := f"data/eegmmidb/S{person + 101}").mkdir(parents=True, exist_ok=True)
        signal = noise([person, trial], alpha=4 * trial, seconds=60, channels=3)
        writers.edf(f"{folder}/S{person + 101}R0{trial + 1}", writers.Take(list(signal), names=NAMES[:3]))
    Path("images").mkdir()
    Path("leaderboard.md").write_text("before\n<!-- tables -->\nstale\n<!-- /tables -->\nafter\n")
    usual, brief = leaderboard._settings, {"steps": 1, "trainer__max_epochs": 1, "jobs": 1}
    monkeypatch.setattr(leaderboard, "_settings", lambda *given: usual(*given) | brief)
    monkeypatch.setattr(leaderboard, "BASELINES", ("majority", "svm"))
    monkeypatch.setattr(leaderboard, "DOCS", Path())
    words = ["data", "--subjects", "all", "--sets", "eegmmidb", "--networks", "dann"]
    monkeypatch.setattr(sys, "argv", ["leaderboard", *words])
    leaderboard.main()

    text = Path("leaderboard.md").read_text(encoding="utf-8")
    assert (text.startswith("before\n"), text.endswith("after\n"), "stale" in text) == (True, True, False)
    _, uncalibrated, transductive = text.split("### ")
    assert "| model | eegmmidb, loso |\n" in uncalibrated
    assert "| model | eegmmidb, loso | parameters |" in transductive
    assert "| without EEG | 100.0 (position) |" in uncalibrated
    assert "| copies | passed |" in uncalibrated
    assert ("| svm |" in uncalibrated, "dann" in uncalibrated, "†" in uncalibrated) == (True, False, False)
    assert re.search(r"\| dann \| [*\d. ±]+† \| [\d,]+ \|", transductive)
    assert Path("images/leaderboard.png").exists()
