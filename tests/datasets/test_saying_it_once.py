"""Nothing is cut or ignored in silence, each thing is said once, and advice fits the data set at hand."""

import re

import numpy as np
import pandas as pd
import pytest

import eegbench
from eegbench.config.compose import compose
from eegbench.datasets.base import BANDS
from tests.datasets.files import refusal
from tests.formats import writers
from tests.formats.reading import trials_in
from tests.support import NAMES, noise, prepared, write_features, write_fif, write_manifest

TABLE = "dataset=features", "dataset.table=t.csv"


def test_a_headsets_housekeeping_is_no_eeg_and_one_limit_serves_all_files(cli):
    rows = []
    for subject in range(17):
        ticks = np.arange(1280)
        own = {"TIME_STAMP_s": ticks // 128, "TIME_STAMP_ms": ticks * 7 % 999, "COUNTER": ticks % 128}
        own |= {"BATTERY": 4 - ticks // (600 + 100 * subject), f"CQ_{NAMES[subject % 6]}": ticks // 400}
        eeg = noise(subject)
        eeg[0, 300] = 1700 + 60 * subject
        take = writers.Take([*eeg, *np.array(list(own.values()), float)], names=(*NAMES, *own))
        rows.append((writers.edf(f"s{subject}", take), subject, ("calm", "tense")[subject % 2]))
    study = write_manifest("m.csv", rows)
    said = re.findall("^(?:note|warning): .*", cli("inspect", *study).out, re.MULTILINE)
    assert said == [
        "note: Some windows swing by up to 2,693 µV, so all beyond 1,500 µV are left out.",
        "note: Left out 17 of 170 windows: 17 amplitude.",
    ]


@pytest.mark.parametrize(
    ("hertz", "words", "notched"),
    [
        (50, [], True),
        (60, [], False),
        (50, ["preprocess.notch=[50]"], False),
        (50, ["preprocess.notch=null"], False),
        (50, ["features.bands=[alpha]"], False),
        (60, ["+model.seconds=1"], True),
        (0, [], False),
    ],
)
def test_strong_hum_is_notched_if_it_reaches_the_model(run, hertz, words, notched):
    hum = 60 * np.sin(2 * np.pi * hertz * np.arange(2560) / 256)
    rows = [(write_fif(f"{n}_raw.fif", noise(n, rate=256) + hum, 256), n // 2, "ab"[n % 2]) for n in range(6)]
    result = run(*write_manifest("m.csv", rows), "model=majority", "folds=0", *words)
    assert any("hum is notched" in text for text in result.summary.notes) == notched
    if notched:
        assert result.config["preprocess"]["notch"] == list(result.inputs.recipe.preprocess.notch) == [hertz]


def test_a_workbook_keeps_all_its_columns():
    values = np.random.default_rng(0).normal(size=(8, 2100))
    table = pd.DataFrame(values).add_prefix("f").assign(subject=1, trial=np.arange(8) // 4, label=list("aaaabbbb"))
    table.to_excel("t.xlsx", index=False)
    assert prepared("dataset=features", "dataset.table=t.xlsx")[0].layout.n_rows == 2100


def test_a_table_of_features_knows_the_usual_headings_and_spellings():
    table = write_features("t.csv").rename(columns={"subject": "subject_nr", "trial": "VideoID"})
    table["subject_nr"] = [f"sub-0{name}" if row % 48 < 24 else name for row, name in enumerate(table["subject_nr"])]
    table.to_csv("t.csv", index=False)
    data, _ = prepared(*TABLE)
    assert (len(data.subjects), [trial.stimulus for trial in data.trials[:6]]) == (3, list("123456"))


@pytest.mark.parametrize("dropped", [[], ["subject", "label"], ["subject", "trial"]])
def test_predict_keeps_a_tables_trials_apart(run, dropped):
    table = write_features("t.csv")
    result = run(*TABLE, "model=svm", "features.smoothing=lds", "folds=0")
    table.query("subject == 1").drop(columns=dropped).to_csv("new.csv", index=False)
    columns = ["trial", "window", "p_calm"]
    np.testing.assert_allclose(eegbench.predict(result, "new.csv")[columns], result.predictions[columns], atol=1e-5)


def test_features_that_merely_look_alike_can_be_allowed_and_exact_copies_cannot(run):
    rng = np.random.default_rng(0)
    of_clips = np.tile(rng.normal(size=(4 * 16, 60)), (3, 1))
    subject, trial, _ = np.indices((3, 4, 16)).reshape(3, -1)
    columns = [f"{channel}_{band}" for channel in [*NAMES, "C3", "C4", "O1", "O2", "T7", "T8"] for band in BANDS]

    def write(values):
        pd.DataFrame(values, columns=columns).assign(subject=subject, trial=trial + 1, label=trial % 2).to_csv(
            "t.csv", index=False
        )

    write(of_clips + rng.normal(0, 0.3, of_clips.shape))
    assert "set quality.allow_alike=true" in refusal(run, *TABLE)
    checks = eegbench.compare(run(*TABLE, "quality.allow_alike=true")).groups[0].checks
    assert {check.name: check.status for check in checks}["copies"] == "not checkable"
    write(of_clips)
    assert "allow_alike" not in refusal(run, *TABLE, "quality.allow_alike=true")
    assert "computed elsewhere" in refusal(run, "quality.allow_alike=true")


@pytest.mark.parametrize(
    "word", ["preprocess.notch=50", "features.bands=[8-10]", "model=riemann", "features.kind=psd", None]
)
def test_advice_names_only_settings_that_the_data_set_has(run, word):
    write_features("t.csv")
    if word:
        said = refusal(run, *TABLE, word)
    else:
        said = refusal(eegbench.predict, run(*TABLE, "folds=0"), write_fif("new_raw.fif", noise(0)))
    assert set(re.findall(r"dataset\.(\w+)", said)) <= set(compose(["dataset=features"]).dataset)


def test_codes_with_an_amplifiers_bits_are_refused_with_the_mask_that_mends_them():
    status = np.full(1280, 1703680.0)
    status[[130, 131, 640, 641]] += 4
    file = writers.bdf("r", writers.Take([*noise(0), status], names=(*NAMES, "Status")))
    file.write_bytes(file.read_bytes().replace(b"Status", b" " * 6, 1))
    settings = {"annotations": ["4"], "trial_seconds": 2}
    assert "dataset.event_mask=255" in refusal(trials_in, file, **settings)
    assert len(trials_in(file, event_mask=255, **settings)[0]) == 2
