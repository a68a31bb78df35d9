import shutil
import sys
from collections import Counter
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest

from eegbench.datasets.bids import Bids
from eegbench.electrodes.montage import standard_positions
from tests.datasets.files import names, refusal, trials_of
from tests.formats import writers
from tests.support import noise, prepared

SIGNAL = noise(0, seconds=6, channels=3)


def write_bids(subject, task, session=None):
    info = mne.create_info(["F3", "F4", "Heart"], 128, ["eeg", "eeg", "ecg"])
    raw = mne.io.RawArray(SIGNAL * 1e-6, info, verbose="error")
    raw.set_annotations(mne.Annotations([0.5, 3], [2, 1.5], ["left", "right"]))
    place = mne_bids.BIDSPath(subject, session, task, datatype="eeg", root=Path("b").absolute())
    return mne_bids.write_raw_bids(raw, place, allow_preload=True, format="EDF", verbose="error").fpath


def test_trials_come_from_the_events_file_and_types_from_the_channels_file():
    file = write_bids("01", "hands", "02")
    file.with_name(f"._{file.name}").write_bytes(b"\0\5\x16\7")
    events = next(file.parent.glob("*_events.tsv"))
    events.write_bytes(events.read_bytes().replace(b"right", b"feet"))
    trials, _ = trials_of(Bids(root="b", annotations=True), modalities=("eeg", "ecg"))
    assert [(t.subject, t.session, t.label) for t in trials] == [("01", 2, "left"), ("01", 2, "feet")]
    assert (names(trials[1].channels), trials[1].channels[2].modality) == (["F3", "F4", "HEART"], "ecg")
    np.testing.assert_allclose(trials[1].data, SIGNAL[:, 384:576], atol=0.01)


def test_tasks_label_whole_recordings_and_named_sessions_are_numbered():
    write_bids("a", "rest", "day10")
    write_bids("a", "sums", "day2")
    trials, findings = trials_of(Bids(root="b"))
    assert [(t.session, t.label, t.data.shape) for t in trials] == [(1, "sums", (2, 768)), (2, "rest", (2, 768))]
    assert "day2 is 1, day10 is 2" in findings.notes[0]
    assert [trial.label for trial in trials_of(Bids(root="b", tasks=("rest",)))[0]] == ["rest"]
    assert "Did you mean rest?" in refusal(trials_of, Bids(root="b", tasks=("rset",)))


def test_a_wrong_folder_and_a_missing_extra_are_explained(monkeypatch):
    assert "Set dataset.root to a BIDS folder" in refusal(trials_of, Bids(root="."))
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    assert "needs mne-bids" in refusal(trials_of, Bids(root="."))


def study(events, take=None, header="onset duration trial_type value", **sidecars):
    """Write one recording with its tables, and return its folder."""
    folder = Path("b/sub-1/eeg")
    folder.mkdir(parents=True, exist_ok=True)
    writers.edf(folder / "sub-1_task-Films_eeg", take or writers.Take(list(noise(0, seconds=20))))
    tables = {"sub-1_task-films_events.tsv": [header, *events]}
    for name, rows in (tables | {f"sub-1_{name}.tsv": rows for name, rows in sidecars.items()}).items():
        (folder / name).write_text("".join(row.replace(" ", "\t") + "\n" for row in rows))
    return folder


def found(**settings):
    trials, findings = trials_of(Bids(root="b", **{"annotations": True, **settings}))
    return trials, " ".join(findings.notes + findings.warnings)


def test_a_type_with_several_values_stays_one_class_and_late_events_are_named():
    study(["1 2 calm 1", "4 2 calm 9", "7 2 tense 2", "10 0 n/a n/a", "n/a 0 tense 2", "25 2 tense 2"])
    trials, said = found()
    assert [trial.label for trial in trials] == ["calm", "calm", "tense"]
    assert all(part in said for part in ("outside its 20 s: tense (1)", "without an onset: tense (1)", "unnamed (1)"))
    assert [trial.stretch for trial in found(annotations=["calm/9"])[0]] == [(4, 6)]


def test_labels_or_ratings_come_from_any_column():
    events = ["1 2 Up bad 6.5", "2 0.5 BAD_jaw n/a n/a", "4 2 Jaws good 1.5", "7 0 pause n/a n/a", "9 2 Up bad 4"]
    study(events, header="onset duration trial_type mood Valence")
    trials, said = found(target="mood")
    assert [(t.label, t.bad) for t in trials] == [
        ("bad", [(1, 1.5)]),
        ("good", []),
        ("bad", []),
    ] and "pause (1)" in said
    data, _ = prepared(
        "dataset=bids", "dataset.root=b", "dataset.target=valence", "dataset.threshold=4", "dataset.tie=drop"
    )
    assert [trial.label for trial in data.trials] == ["high", "low"]
    assert "Did you mean mood?" in refusal(found, target="moods")
    assert "row 2: mood 'bad' is not a plain number" in refusal(found, target="mood", threshold=3)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        (["128 2 a 1", "1280 2 b 2"], "onsets cannot be seconds: they reach 1,280, and the recording lasts 20 s"),
        (["1 256 a 1", "5 256 b 2"], "durations cannot be seconds"),
    ],
)
def test_times_that_cannot_be_seconds_are_refused(events, message):
    study(events)
    assert message in refusal(found)


def test_channels_tsv_gives_units_types_and_bad_channels():
    rows = [f"{name} EEG uV good" for name in ("Fp1", "Fp2", "F3")] + [
        "F4 EEG uV bad",
        "P3 EOG uV n/a",
        "P4 MISC n/a n/a",
    ]
    study(["1 2 a 1"], writers.Take(list(noise(0)), spelling=""), channels=["name type units status", *rows])
    (trial,), _ = found()
    assert (names(trial.channels), trial.bad_channels) == (["FP1", "FP2", "F3", "F4"], ("F4",))
    np.testing.assert_allclose(trial.data, noise(0)[:4, 128:384], atol=0.051)


@pytest.mark.parametrize(
    ("system", "axes", "scale"), [("CapTrak", [0, 1, 2], [1, 1, 1]), ("EEGLAB", [1, 0, 2], [1e3, -1e3, 1e3])]
)
def test_positions_come_from_electrodes_tsv(system, axes, scale):
    sites, cap = ["T7", "FPZ", "O2", "C4"], ("B1", "B2", "B3", "B4")
    places = [np.array(standard_positions()[site])[axes] * scale for site in sites]
    table = ["name x y z", *(" ".join([name, *map(str, place)]) for name, place in zip(cap, places, strict=True))]
    folder = study(["1 2 a 1"], writers.Take(list(noise(0)[:4]), names=cap), electrodes=table)
    assert "no known coordinate system" in found()[1]
    (folder / "sub-1_coordsystem.json").write_text(f'{{"EEGCoordinateSystem": "{system}"}}')
    (trial,), said = found()
    assert ([channel.site for channel in trial.channels], said) == (sites, "")


def beside_real_events(real_data, name, seconds, rate=32):
    """Put noise, at a low rate, beside a study's real tables."""
    shutil.copytree(real_data / "bids_events" / name, "b", copy_function=shutil.copyfile)
    for events in Path("b").rglob("*_events.tsv"):
        events.parent.chmod(0o755)
        take = writers.Take(list(noise(0, seconds=seconds, rate=rate, channels=2)), rate, record=100)
        writers.edf(str(events).replace("events.tsv", "eeg"), take)


def test_imagined_emotions_run_from_one_event_to_another(real_data):
    beside_real_events(real_data, "ds003004", 6000)
    trials, said = found(trial_start="press1", trial_end="exit")
    assert (len(trials), len({trial.label for trial in trials})) == (14, 14)
    assert (trials[0].label, trials[0].stretch) == ("awe", pytest.approx((780.38, 907.99), abs=0.05))
    assert "not followed by press1 and exit: press (131), enter (15)" in said


def test_faceds_trials_are_the_rows_that_have_a_label_or_a_rating(real_data):
    beside_real_events(real_data, "faced", 7000)
    assert Counter(trial.label for trial in found(target="binary_label")[0]) == {
        "negative": 24,
        "positive": 24,
        "neutral": 8,
    }
    assert found(target="Valence", threshold=3.5)[0][0].ratings["Valence"] == pytest.approx(0.8656, abs=1e-4)


def test_the_stimulus_comes_from_the_events_the_place_from_the_onsets_and_the_group_from_the_site():
    study(["7 2 calm a.mp4 x", "1 2 tense b.mp4 y"], header="onset duration trial_type stim_file take")
    Path("b/participants.tsv").write_text("participant_id\tsite\nsub-1\tOslo\n")
    assert [(t.stimulus, t.position, t.group) for t in found()[0]] == [("b.mp4", 1, "Oslo"), ("a.mp4", 2, "Oslo")]
    assert [trial.stimulus for trial in found(stimulus="take")[0]] == ["y", "x"]


BIDS = "dataset=bids", "dataset.root=b"


def test_a_cell_with_a_comma_leaves_the_table_valid():
    study(["1.5 2 calm 1,2", "4 2.5 tense 3"])
    assert [trial.stretch for trial in found()[0]] == [(1.5, 3.5), (4, 6.5)]


def test_a_datalad_clone_is_read_through_its_links_and_what_is_not_fetched_is_named():
    for subject in "12":
        file = Path(write_bids(subject, "hands"))
        file.symlink_to(file.rename(Path(f"MD5E-s9--{subject}f.edf").absolute()))
    Path("MD5E-s9--2f.edf").unlink()
    trials, said = found()
    assert ([trial.subject for trial in trials], "signal is not there: sub-2_task-hands" in said) == (["1", "1"], True)


@pytest.mark.parametrize("title", ["", "Scores\tof May\n"])
def test_a_label_can_come_from_the_participants_table(title):
    for subject in "12":
        write_bids(subject, "hands")
    Path("b/participants.tsv").write_text(f"{title}participant_id\tBDI\nsub-2\t25\nsub-1\t2\n")
    data, _ = prepared(*BIDS, "dataset.target=bdi", "dataset.threshold=13")
    assert [trial.label for trial in data.trials] == ["low", "low", "high", "high"]


def test_a_resting_task_is_the_baseline_of_its_session():
    write_bids("1", "hands")
    write_bids("1", "rest")
    trials, _ = found(baseline="subtract", baseline_task="rest")
    assert [trial.label for trial in trials] == ["left", "right"]
    np.testing.assert_allclose(trials[1].baseline, SIGNAL[:2], atol=0.01)


def test_the_music_trials_of_ds002721_get_their_own_answers(real_data):
    beside_real_events(real_data, "ds002721", 700)
    words = "dataset.annotations=[788]", "dataset.trial_seconds=12", "dataset.answers=833-841", "dataset.question=800"
    run = "dataset.subjects=1", "dataset.tasks=run2", "features.bands=[alpha]"
    trials = prepared(*BIDS, *words, *run)[0].trials
    # From the raw table: after each piece's first code 800, the next code from 833 to 841, less 832.
    assert [trial.label for trial in trials] == list("3971111111")
    assert [round(trial.stretch[0]) for trial in trials] == [6, 65, 119, 173, 225, 281, 332, 388, 443, 506]


def test_the_ratings_of_ds003751_come_from_its_beh_folder(real_data):
    beside_real_events(real_data, "ds003751", 2100, 250)
    words = "dataset.annotations=[stm]", "dataset.trial_seconds=60", "dataset.event_times=samples"
    words += ("dataset.key=by_order",)
    trials = prepared(*BIDS, *words, "dataset.target=valence", "dataset.threshold=5", "features.bands=[alpha]")[
        0
    ].trials
    ratings = pd.read_csv(next(Path("b").rglob("*_beh.tsv")), sep="\t")["valence"]
    assert [trial.label for trial in trials] == ["high" if rating > 5 else "low" for rating in ratings]
    assert {trial.label for trial in trials} == {"high", "low"}


def test_one_table_in_beh_serves_all_runs_and_sessions_are_joined_by_name():
    for session in ("pre", "post"):
        folder = write_bids("01", "hands", session).parent
        for file in list(folder.iterdir()):
            for number in (1, 2):
                shutil.copyfile(file, file.with_name(file.name.replace("hands_", f"hands_run-{number}_")))
            file.unlink()
        answers = {"pre": "abcd", "post": "efgh"}[session]
        (folder.parent / "beh").mkdir()
        rows = [f"{number}\t{answer}\n" for number, answer in enumerate(answers, 1)]
        (folder.parent / f"beh/sub-01_ses-{session}_task-hands_beh.tsv").write_text(
            "trial_number\tmood\n" + "".join(rows[::-1])
        )
    trials = prepared(*BIDS, "dataset.annotations=true", "dataset.target=mood")[0].trials
    assert [(trial.session_name, trial.label) for trial in trials] == [
        *(("post", x) for x in "efgh"),
        *(("pre", x) for x in "abcd"),
    ]
