import shutil
from pathlib import Path

import numpy as np
import pytest

from eegbench.core.errors import Findings
from eegbench.core.text import words
from eegbench.datasets.base import Request
from eegbench.datasets.seed import Seed, SeedIV
from eegbench.features.cache import CacheReader
from tests.datasets.files import names, refusal, trials_of, write_mat
from tests.support import prepared

LABELS = [1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1]
CLASSES = [{-1: "negative", 0: "neutral", 1: "positive"}[label] for label in LABELS]
IV_LABELS = {1: "123020010121112322330303", 2: "213002023323201121030131", 3: "122133311210233023002010"}
ROWS = {"de": 62, "psd": 62, "dasm": 27, "rasm": 27, "asm": 54, "dcau": 23}
DATES = (20131027, 20131030, 20131107)
CHANNELS = words("""
    FP1 FPZ FP2 AF3 AF4  F7 F5 F3 F1 FZ F2 F4 F6 F8  FT7 FC5 FC3 FC1 FCZ FC2 FC4 FC6 FT8  T7 C5 C3 C1 CZ C2 C4 C6 T8
    TP7 CP5 CP3 CP1 CPZ CP2 CP4 CP6 TP8  P7 P5 P3 P1 PZ P2 P4 P6 P8  PO7 PO5 PO3 POZ PO4 PO6 PO8  CB1 O1 OZ O2 CB2
""")
SIDES = words("""
    F1-F2 FP1-FP2 F7-F8 F3-F4 FT7-FT8 FC3-FC4 T7-T8 P7-P8 C3-C4 TP7-TP8 CP3-CP4 P3-P4 O1-O2 AF3-AF4 F5-F6 FC5-FC6
    FC1-FC2 C5-C6 C1-C2 CP5-CP6 CP1-CP2 P5-P6 P1-P2 PO7-PO8 PO5-PO6 PO3-PO4 CB1-CB2
""")
RATIOS = tuple(pair.replace("-", "/") for pair in SIDES)
FRONT_BACK = words("""
    FP1-O1 FPZ-OZ FP2-O2 AF3-CB1 AF4-CB2 F7-P7 F5-P5 F3-P3 F1-P1 FZ-PZ F2-P2 F4-P4 F6-P6 F8-P8 FT7-TP7 FC5-CP5
    FC3-CP3 FC1-CP1 FCZ-CPZ FC2-CP2 FC4-CP4 FC6-CP6 FT8-TP8
""")
ROW_NAMES = {"de": CHANNELS, "psd": CHANNELS, "dasm": SIDES, "rasm": RATIOS, "asm": SIDES + RATIOS, "dcau": FRONT_BACK}


def features(mark=0, trials=15, kinds=("de",), smoothers=("LDS",)):
    """Return arrays of (row, window, band). The first value of de_LDS1 is `mark`, which tells files apart."""
    generator = np.random.default_rng(mark)
    arrays = {
        f"{kind}_{smoother}{trial}": generator.normal(20, 3, (ROWS[kind], 2 + trial % 2, 5))
        for trial in range(1, trials + 1)
        for kind in kinds
        for smoother in smoothers
    }
    arrays["de_LDS1"][0, 0, 0] = mark
    return arrays


def signals(key="djc_eeg", trials=15):
    arrays = {f"{key}{n}": np.random.default_rng(n).normal(0, 20, (62, 201)) for n in range(1, trials + 1)}
    return dict(sorted(arrays.items()))  # stored with trial 10 before trial 2


def write_sessions(pattern, subjects=(1, 2), sessions=(1, 2, 3), trials=15):
    for subject in subjects:
        for session in sessions:
            name = pattern.format(subject=subject, session=session, date=DATES[session - 1])
            write_mat(name, features(10 * subject + session, trials))


def marks(dataset, **request):
    """Return the mark of the file that was read for each subject and session."""
    trials, _ = trials_of(dataset, **request)
    return {(trial.subject, trial.session): trial.data[0, 0, 0] for trial in trials if trial.number == 1}


def expected(subjects=(1, 2), sessions=(1, 2, 3)):
    return {(str(subject), session): 10 * subject + session for subject in subjects for session in sessions}


@pytest.mark.parametrize(
    ("pattern", "root"),
    [
        ("SEED/ExtractedFeatures/{subject}_{date}.mat", "SEED"),
        ("SEED/ExtractedFeatures/{subject}_{date}.mat", "SEED/ExtractedFeatures"),
        ("SEED/SEED/SEED_EEG/ExtractedFeatures_1s/ExtractedFeatures_1s/{subject}_{date}.mat", "SEED"),
        ("Daten für EEG (1)/eye_study/mine/{subject}_{date}.mat", "Daten für EEG (1)"),
        ("SEED/ExtractedFeatures/{session}/{subject}_{date}.mat", "SEED"),
        ("SEED/ExtractedFeatures/{subject}/{subject}_{date}.mat", "SEED"),
        ("SEED/{subject}_{session}.mat", "SEED"),
    ],
)
def test_each_layout_gives_each_file_its_subject_and_session(pattern, root):
    write_sessions(pattern)
    assert marks(Seed(root=root)) == expected()


def test_strays_are_passed_over():
    write_sessions("s/f/{subject}_{date}.mat")
    for stray in ("f/._1_20131027.mat", "__MACOSX/f/1_20131027.mat", "f/readme.txt", "f/Channel Order.xlsx"):
        Path("s", stray).parent.mkdir(parents=True, exist_ok=True)
        Path("s", stray).write_bytes(b"\0\5\x16\7")
    shutil.copytree("s/f", "s/f/f")
    Path("s/f/loop").symlink_to(Path("s").absolute())
    assert marks(Seed(root="s")) == expected()


def test_two_different_files_for_one_session_are_refused():
    write_sessions("s/a/{subject}_{date}.mat", [1])
    write_mat("s/b/1_20131027.mat", features(99))
    assert "stand for the same recording, but differ" in refusal(marks, Seed(root="s"))


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_every_feature_and_smoother_is_read_with_its_row_names(version):
    arrays = features(kinds=ROWS, smoothers=("movingAve", "LDS"))
    write_mat("s/1_1.mat", arrays, version)
    for kind, rows in ROW_NAMES.items():
        for smoothing, stored in (("lds", "LDS"), ("moving_average", "movingAve")):
            trials, _ = trials_of(Seed(root="s"), kind=kind, smoothing=smoothing)
            assert [trial.label for trial in trials] == CLASSES
            assert tuple(names(trials[0].channels)) == rows
            for number, trial in enumerate(trials, 1):
                np.testing.assert_array_equal(trial.data, arrays[f"{kind}_{stored}{number}"].swapaxes(0, 1))


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1)])
def test_four_second_features_are_read_in_either_axis_order(axes):
    arrays = features(4)
    write_mat("s/ExtractedFeatures_4s/1_1.mat", {key: array.transpose(axes) for key, array in arrays.items()})
    assert "Set features.window=4" in refusal(marks, Seed(root="s"))
    write_mat("s/ExtractedFeatures_1s/1_1.mat", features(1))
    trials, _ = trials_of(Seed(root="s"), window=4.0)
    np.testing.assert_array_equal(trials[2].data, arrays["de_LDS3"].swapaxes(0, 1))
    assert marks(Seed(root="s")) == {("1", 1): 1}


@pytest.mark.parametrize(("key", "version"), [("djc_eeg", "5"), ("eeg_", "5"), ("ww_eeg", "7.3")])
def test_signals_are_read_in_trial_order_with_any_key_style(key, version):
    write_mat("s/Preprocessed_EEG/1_1.mat", arrays := signals(key), version)
    write_mat("s/ExtractedFeatures/1_1.mat", features())
    trials, _ = trials_of(Seed(root="s", source="signals"))
    assert (tuple(names(trials[0].channels)), trials[0].rate) == (CHANNELS, 200)
    assert [trial.label for trial in trials] == CLASSES
    for number, trial in enumerate(trials, 1):
        np.testing.assert_array_equal(trial.data, arrays[f"{key}{number}"])


def test_auto_prefers_supplied_features_unless_there_are_none_or_the_model_reads_signals():
    write_mat("s/Preprocessed_EEG/1_1.mat", signals())
    assert trials_of(Seed(root="s"))[0][0].rate == 200
    write_mat("s/ExtractedFeatures/1_1.mat", features())
    assert trials_of(Seed(root="s"))[0][0].rate is None
    assert trials_of(Seed(root="s"), signals=True)[0][0].rate == 200
    for request in ({"smoothing": "none"}, {"window": 2.0}):
        assert "dataset.source=signals" in refusal(trials_of, Seed(root="s"), **request)


def test_a_run_gets_the_stored_values_in_numeric_order():
    write_sessions("s/{subject}_{date}.mat", [10, 2])
    data, _ = prepared("dataset=seed", "dataset.root=s", "features.bands=[alpha,gamma]")
    assert [t.key for t in data.trials] == [(s, n, t) for s in ("2", "10") for n in (1, 2, 3) for t in range(1, 16)]
    assert not data.simulated
    stored = features(103)["de_LDS15"].swapaxes(0, 1)[:, :, [2, 4]]
    np.testing.assert_allclose(CacheReader().windows(data.trials[-1]), stored, rtol=1e-6)


def test_named_subjects_are_numbered_alphabetically_only_if_all_are_there():
    for number, letter in enumerate("abcdefghijklmno", 1):
        write_mat(f"s/{letter}li_1.mat", features(number))
    assert marks(Seed(root="s", subjects=("2", "15"))) == {("2", 1): 2, ("15", 1): 15}
    Path("s/ali_1.mat").unlink()
    assert marks(Seed(root="s", subjects=("bli",))) == {("bli", 1): 2}


def test_a_missing_session_never_shifts_the_numbers_silently():
    write_sessions("s/{subject}_{date}.mat")
    Path("s/2_20131027.mat").unlink()
    assert "subject 2 has 2 files" in refusal(marks, Seed(root="s"))
    assert marks(Seed(root="s", subjects=("1",))) == expected([1])
    Path("s/1_20131027.mat").unlink()
    assert "wrong if an earlier session is missing" in trials_of(Seed(root="s"))[1].warnings[0]


def test_stated_sessions_keep_their_numbers_when_one_is_missing():
    write_sessions("s/{session}/{subject}_{date}.mat")
    Path("s/1/2_20131027.mat").unlink()
    assert marks(Seed(root="s")) == expected([1]) | expected([2], [2, 3])
    Seed(root="s").find(Request(), findings := Findings())
    assert "No file for subject 2 session 1." in findings.notes


@pytest.mark.parametrize(
    ("stored", "version", "classes"),
    [
        (LABELS, "5", CLASSES),
        (LABELS, "7.3", CLASSES),
        (np.add(LABELS, 1), "5", CLASSES),
        (LABELS[::-1], "5", CLASSES[::-1]),
    ],
)
def test_labels_come_from_label_mat(stored, version, classes):
    write_mat("s/1_1.mat", features())
    write_mat("s/label.mat", {"label": np.array([stored], np.int16)}, version)
    trials, findings = trials_of(Seed(root="s"))
    assert [trial.label for trial in trials] == classes
    assert any("differs from SEED's published" in text for text in findings.warnings) == (classes != CLASSES)


@pytest.mark.parametrize(
    ("file", "variables", "message"),
    [
        ("label.mat", {"label": [[1, 0, -1]]}, "expected 15 labels"),
        ("label.mat", {"labels": [LABELS]}, "no variable label"),
        ("1_1.mat", features(trials=14), "no variable de_LDS15"),
        ("1_1.mat", features(trials=24), "it has 24 trials"),
        ("1_1.mat", features() | {"de_LDS2": np.ones((61, 3, 5))}, "de_LDS2 has shape (61, 3, 5)"),
        ("1_1.mat", features() | {"de_LDS2": "text"}, "does not hold numbers"),
        ("1_1.mat", signals() | {"djc_eeg2": np.ones((201, 62))}, "expected (62, samples)"),
    ],
)
def test_a_wrong_structure_is_refused(file, variables, message):
    write_mat("s/1_1.mat", features())
    write_mat(f"s/{file}", variables)
    assert message in refusal(trials_of, Seed(root="s"))


def test_without_the_data_the_error_says_how_to_get_it():
    message = refusal(trials_of, Seed())
    assert all(part in message for part in ("bcmi.sjtu.edu.cn", "ExtractedFeatures", "dataset=demo"))


@pytest.mark.parametrize("folder", ["eeg_feature_smooth", "features_4s"])
def test_seed_iv_labels_follow_the_session_folder_and_eye_files_are_ignored(folder):
    for session, date in zip((1, 2, 3), DATES[::-1], strict=True):  # the folder counts, not the date
        write_mat(f"s/{folder}/{session}/1_{date}.mat", features(10 + session, 24))
        write_mat(f"s/eye_feature_smooth/{session}/1_{date}.mat", features(99, 24))
    assert marks(SeedIV(root="s"), window=4.0) == expected([1])
    trials, _ = trials_of(SeedIV(root="s"), window=4.0)
    classes = ("neutral", "sad", "fear", "happy")
    assert [trial.label for trial in trials] == [classes[int(digit)] for digit in "".join(IV_LABELS.values())]
    assert "not supplied" in refusal(trials_of, SeedIV(root="s"), window=4.0, kind="dasm")


def test_seed_iv_signals_of_one_session_get_that_sessions_labels():
    write_mat("s/eeg_raw_data/2/7_20150717.mat", arrays := signals("mz_eeg", 24))
    trials, _ = trials_of(SeedIV(root="s/eeg_raw_data/2"), window=4.0)
    assert [(t.subject, t.session, t.label) for t in trials[:2]] == [("7", 2, "fear"), ("7", 2, "sad")]
    np.testing.assert_array_equal(trials[23].data, arrays["mz_eeg24"])


def test_seed_iv_refuses_to_guess_a_session():
    write_sessions("s/{subject}_{date}.mat", [1], [2, 3], trials=24)
    assert "nothing tells this file's session" in refusal(trials_of, SeedIV(root="s"), window=4.0)
