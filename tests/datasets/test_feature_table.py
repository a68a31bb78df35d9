import numpy as np
import pandas as pd
import pytest

import eegbench
from eegbench.features.cache import CacheReader
from eegbench.formats import long_tables
from tests.datasets.files import names, refusal
from tests.support import NAMES, prepared, write_features, write_manifest

TABLE = "dataset=features", "dataset.table=f.csv"


def said(findings):
    return " ".join(findings.notes + findings.warnings)


@pytest.mark.parametrize(
    "form", ["{channel}_{band}", "{BAND}.{channel}", "{channel}_{Band}_Power", "DE {band} {channel}"]
)
def test_headings_name_a_channel_and_a_band_in_any_order_and_case(form):
    table = write_features("f.csv", form)
    data, findings = prepared(*TABLE)
    assert (names(data.layout.rows), list(data.recipe.bands)) == ([*map(str.upper, NAMES)], ["theta", "alpha"])
    expected = table.query("subject == 2 and trial == 3")[
        form.format(channel="F3", band="alpha", BAND="ALPHA", Band="Alpha")
    ]
    np.testing.assert_allclose(CacheReader().windows(data.trials[8])[:, 2, 1], expected, rtol=1e-6)
    assert "12 columns as 6 channels in theta, alpha" in said(findings)


@pytest.mark.parametrize(
    "options", [{"sep": ";", "decimal": ","}, {"sep": "\t", "encoding": "utf-16"}, {"index": True}]
)
def test_other_spellings_and_long_tables_give_the_same_windows(options, monkeypatch):
    table = write_features("f.csv")
    expected = [trial.content for trial in prepared(*TABLE)[0].trials]
    table.to_csv("g.csv", **{"index": False} | options)
    monkeypatch.setattr(long_tables, "_CHUNK_CELLS", 100)
    assert [trial.content for trial in prepared(TABLE[0], "dataset.table=g.csv")[0].trials] == expected


def test_without_a_trial_column_a_run_of_equal_labels_is_a_trial():
    write_features("f.csv").drop(columns="trial").to_csv("f.csv", index=False)
    data, findings = prepared(*TABLE)
    assert ([trial.windows for trial in data.trials], "no column trial" in said(findings)) == ([8] * 18, True)


def test_no_index_and_no_second_label_is_a_feature():
    table = write_features("f.csv")
    rows, tense = np.arange(len(table)), table["label"] == "tense"
    others = {"k": rows, "within": rows % 8, "mood2": 3.3 * tense, "arousal": rows * 7 % 5, "note": "fine"}
    table.assign(**others, heart=np.random.default_rng(0).normal(70, 5, len(rows))).to_csv("f.csv")
    data, findings = prepared(*TABLE)
    assert [row.name for row in data.layout.rows if row.modality != "eeg"] == ["heart"]
    assert all(name in said(findings).partition("Took")[0] for name in others)
    graph, findings = prepared(*TABLE, "model=mvgt")
    assert (len(graph.layout.rows), "does not get heart" in said(findings)) == (6, True)


def test_a_row_with_an_empty_feature_is_left_out():
    table = write_features("f.csv")
    table.loc[9, "F3_alpha"] = np.nan
    table.to_csv("f.csv", index=False)
    assert [trial.kept for trial in prepared(*TABLE)[0].trials[:3]] == [8, 7, 8]


@pytest.mark.parametrize(
    ("change", "word", "reason"),
    [
        (lambda table: table.drop(columns="subject"), "seed=0", "no column subject"),
        (lambda table: table.assign(trial=1), "seed=0", "row 10: trial 1 of subject 1 has two labels"),
        (lambda table: table.assign(F3_alpha=["oops", *table["F3_alpha"][1:]]), "seed=0", "row 2, column F3_alpha"),
        (lambda table: table, "model=riemann", "this model reads signals"),
        (lambda table: table, "dataset.target=lable", "Did you mean label?"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(change, word, reason):
    change(write_features("f.csv")).to_csv("f.csv", index=False)
    assert reason in refusal(prepared, *TABLE, word)


def test_a_table_of_band_powers_is_no_recording():
    write_features("f.csv").filter(like="_").to_csv("a.csv", index=False)
    assert "dataset=features" in refusal(prepared, *write_manifest("m.csv", [("a.csv", 1, "x")]), "dataset.rate=128")


def test_a_model_learns_from_a_table_and_predicts_new_rows(run):
    table = write_features("f.csv")
    result = run(*TABLE, "folds=0", "model.lr=0.05")
    assert result.results["accuracy"] > 0.9
    rows = table.query("subject == 1").filter(like="_")
    rows[rows.columns[::-1]].to_csv("new.csv", index=False)
    pd.testing.assert_series_equal(
        eegbench.predict(result, "new.csv")["predicted"], result.predictions["predicted"], check_dtype=False
    )
