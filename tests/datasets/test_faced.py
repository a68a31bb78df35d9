import os
import pickle
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eegbench
from eegbench.core.errors import Findings
from eegbench.features.cache import CacheReader
from tests.datasets.files import names, refusal, trials_of
from tests.formats import writers
from tests.support import noise, prepared, settings_of

FACED = ("dataset=faced", "dataset.root=F")
FEATURES = np.random.default_rng(0).normal(2, 1, (28, 32, 30, 5))
SIGNALS = np.random.default_rng(0).normal(0, 10, (28, 32, 500))


def write(name, content):
    Path("F", name).parent.mkdir(parents=True, exist_ok=True)
    Path("F", name).write_bytes(pickle.dumps(content))


def test_features_are_unsmoothed_and_their_folder_tells_their_kind():
    write("EEG_Features/DE/sub007.pkl.pkl", FEATURES)
    write("EEG_Features/PSD/sub007.pkl", 2 * FEATURES)
    for kind, factor in (("de", 1), ("psd", 2)):
        data, findings = prepared(*FACED, f"features.kind={kind}")
        expected = factor * FEATURES[12, :30].transpose(1, 0, 2)
        np.testing.assert_allclose(CacheReader().windows(data.trials[12]), expected, rtol=1e-6)
    assert (data.subjects, data.recipe.smoothing, findings.warnings) == (["007"], "none", [])
    assert [data.trials[clip].label for clip in (0, 11, 12, 15, 16, 27)] == [
        *("anger", "sadness", "neutral", "neutral", "amusement", "tenderness")
    ]
    smoothed = prepared(*FACED, "features.smoothing=lds", "dataset.target=valence")[0]
    assert CacheReader().windows(smoothed.trials[0]).std(axis=0).max() < 0.2
    assert [trial.label for trial in smoothed.trials] == ["negative"] * 12 + ["neutral"] * 4 + ["positive"] * 12


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_processed_signals_are_read_in_microvolts_without_the_last_two_rows(unit):
    write("Processed_data/sub000.pkl", unit * SIGNALS)
    trials, findings = trials_of(settings_of(*FACED).dataset)
    np.testing.assert_allclose(trials[5].data, SIGNALS[5, :30])
    assert (trials[5].rate, names(trials[5].channels)[-3:]) == (250, ["OZ", "O1", "O2"])
    assert "not (28, 32, 7500)" in findings.warnings[0]


class Payload:
    def __reduce__(self):
        return os.mkdir, ("ran",)


@pytest.mark.parametrize(
    ("content", "reason"),
    [(FEATURES, "expected (28, 32, 7500)"), ({"data": SIGNALS}, "one array"), (Payload(), "Nothing was run")],
)
def test_other_pickles_are_refused(content, reason):
    write("sub000.pkl", content)
    assert reason in refusal(prepared, *FACED)
    assert not Path("ran").exists()


def test_the_bids_copy_has_nine_emotions_and_the_channels_of_both_cohorts(real_data):
    shutil.copytree(real_data / "bids_events/faced", "F", copy_function=shutil.copyfile)
    cohorts = [(("Fp1", "T3", "A1"), "uV"), (("Fp1", "T7", "HEOR"), "V")]
    for events, (channels, unit) in zip(sorted(Path("F").rglob("*_events.tsv")), cohorts, strict=True):
        events.parent.chmod(0o755)
        signal = list(noise(len(unit), seconds=7000, rate=32, channels=3))
        take = writers.Take(signal, 32, channels, unit=unit, spelling="", record=100)
        writers.edf(str(events).replace("events.tsv", "eeg"), take)
    trials, findings = trials_of(settings_of(*FACED).dataset)
    counts = Counter(trial.label for trial in trials)
    assert (len(counts), counts.pop("neutral"), set(counts.values()), findings.warnings) == (9, 8, {6}, [])
    assert (trials[0].label, trials[0].stretch[0], names(trials[-1].channels)) == ("sadness", 490.892, ["FP1", "T7"])
    assert (trials[0].stimulus, trials[0].position, len({trial.stimulus for trial in trials})) == ("11", 1, 28)
    assert [trials[index].data.std() for index in (0, -1)] == pytest.approx([10, 10], rel=0.1)


def test_predict_refuses_features_of_the_other_kind(run, simulated):
    result = run("dataset=faced", f"dataset.root={simulated / 'faced'}", "split=loso", "folds=0")
    assert len(eegbench.predict(result, simulated / "faced/EEG_Features/DE/sub001.pkl.pkl")) == 28 * 8
    assert "folder called DE" in refusal(eegbench.predict, result, simulated / "faced/EEG_Features/PSD/sub001.pkl.pkl")
    assert "no such file" in refusal(eegbench.predict, result, "sub001.pkl")


def test_the_binary_task_leaves_out_the_neutral_clips_and_last_seconds_keeps_each_clips_end():
    write("EEG_Features/DE/sub007.pkl", FEATURES)
    data, _ = prepared(*FACED, "dataset.target=binary", "dataset.last_seconds=4")
    assert [trial.label for trial in data.trials] == ["negative"] * 12 + ["positive"] * 12
    np.testing.assert_allclose(CacheReader().windows(data.trials[12]), FEATURES[16, :30, -4:].swapaxes(0, 1), rtol=1e-6)


def test_last_seconds_of_a_signal_are_the_last_windows_of_the_whole():
    write("Processed_data/sub000.pkl", SIGNALS)
    whole, end = (prepared(*FACED, "dataset.source=signals", f"dataset.last_seconds={n}")[0] for n in ("null", 1))
    np.testing.assert_allclose(CacheReader().windows(end.trials[3]), CacheReader().windows(whole.trials[3])[-1:])
    assert "shorter than one window" in refusal(lambda: prepared(*FACED, "dataset.last_seconds=0.5"))


@pytest.mark.parametrize("preset", ["faced_nine", "faced_binary"])
def test_the_presets_have_the_authors_folds(preset):
    settings = settings_of(f"experiment={preset}", "dataset.root=F")
    write("EEG_Features/DE/sub000.pkl", FEATURES)
    one = prepared(*FACED)[0].trials
    trials = tuple(replace(trial, subject=f"{person:03}") for person in range(123) for trial in one)
    folds = settings.split.propose(trials, True, Findings())
    tested = [sorted({int(trial.subject) for trial in fold.test}) for fold in folds]
    assert tested == [*(list(range(first, first + 12)) for first in range(0, 108, 12)), list(range(108, 123))]
    assert settings.dataset.last_seconds == 30
