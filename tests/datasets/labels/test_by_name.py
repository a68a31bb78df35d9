"""Subjects, sessions, trials and stimuli are joined by their names, and each way out of a refusal works."""

from pathlib import Path

import mne
import numpy as np
import pytest

from eegbench import UserError
from eegbench.formats.safe_pickle import load_arrays
from tests.datasets.files import refusal
from tests.datasets.labels.studies import ONSETS, labels, marked, recording, signal, table
from tests.formats import writers
from tests.support import noise, prepared, write_manifest

BY_ORDER = "dataset.key=by_order"
RATED = "dataset.target=valence", "dataset.threshold=5"
SESSIONS = [
    ("pre", "post"),
    ("2024-03-08", "2024-03-01"),
    ("2", "1"),
    ("ses-01", "ses-02"),
    ("09.03.2024", "01.04.2024"),
    ("pre1", "post1"),
    ("09-Mar-2024", "01-Apr-2024"),
]
SPELLINGS = ["{}", "{:03}", "sub-{:02}", "S{}", "P{:03}", "{}.0"]


def random_study(rng, from_events):
    """Two people have two sessions of six clips. Return the settings, and each trial's label by its file and second."""
    ours = SESSIONS[rng.integers(len(SESSIONS))]
    theirs = ours if rng.random() < 0.8 else rng.permutation(SESSIONS[rng.integers(2)])
    columns = ["subject", "session", *[["trial"], ["video"], ["trial", "video"]][rng.integers(3)], "label"]
    # With bare events and bare numbers, one loss on each side cannot be seen by any means.
    sides = [(0.2, 0), (0, 0.2), (0, 0), (0.2, 0.2)][rng.integers(4 if "video" in columns or not from_events else 3)]
    spelt, written = rng.choice(SPELLINGS, 2)
    truth, files, rows = {}, [], []
    for subject, session in np.ndindex(2, 2):
        clips = rng.permutation(6)
        kept = [trial for trial in range(6) if rng.random() >= sides[0]]
        events = [(2 * trial, 1, f"clip{clips[trial]}") for trial in kept]
        take = writers.Take(list(noise([subject, session], seconds=12, channels=2)), names=("F3", "F4"), events=events)
        name = writers.fif(f"{subject}_{session}", take).name
        who = name, spelt.format(subject + 1), ours[session]
        files += [who] if from_events else [(*who, trial + 1, 2 * trial, 1, f"clip{clips[trial]}") for trial in kept]
        for trial in range(6):
            label = truth[name, 2 * trial] = f"truth_{subject}{session}{trial}"
            cells = {"subject": written.format(subject + 1), "session": theirs[session], "trial": trial + 1}
            cells |= {"video": f"films/clip{clips[trial]:02}.mp4", "label": label}
            if rng.random() >= sides[1]:
                rows.append(",".join(str(cells[column]) for column in columns))
    header = ("path", "subject", "session", "trial", "onset", "duration", "stimulus")[: len(files[0])]
    words = *write_manifest("m.csv", rng.permutation(files), header), f"dataset.annotations={from_events}"
    if set(theirs) == set(ours) and tuple(theirs) != ours:  # the table then says something else, and is right
        return random_study(rng, from_events)
    if any(name[0].isdecimal() for name in theirs) and tuple(theirs) != ours and ours[0] in ("2", "ses-01"):
        return random_study(rng, from_events)  # dates against numbers: the earlier date is session 1 by definition
    return (*words, table(",".join(columns), *rng.permutation(rows))), truth


@pytest.mark.parametrize("from_events", [False, True])
def test_whatever_is_shuffled_renamed_or_removed_each_trial_gets_its_own_label_or_the_table_is_refused(from_events):
    joined = 0
    for seed in range(50):
        words, truth = random_study(np.random.default_rng(seed), from_events)
        try:
            data, _ = prepared(*words)
        except UserError:
            continue
        joined += 1
        for trial in data.trials:
            assert trial.label == truth[Path(trial.recording).name, trial.stretch[0]], seed
    assert joined >= 25


def with_sessions(*names):
    events = [(onset, 3, "clip") for onset in ONSETS]
    rows = [(recording(number, events), 1, name) for number, name in enumerate(names)]
    return *write_manifest("m.csv", rows, ("path", "subject", "session")), "dataset.annotations=true"


def test_sessions_that_are_spelt_otherwise_are_refused_until_their_order_is_given():
    rows = table("subject,session,label", "1,2,b", "1,1,a")
    assert "Spell them alike" in refusal(prepared, *with_sessions("post", "pre"), rows)
    assert labels(*with_sessions("post", "pre"), rows, "dataset.session_order=[pre,post]")[0] == "a a a a b b b b"
    assert labels(*with_sessions("post", "pre"), table("subject,session,label", "1,pre,b", "1,post,a"))[0][0] == "a"


def test_sessions_without_an_order_need_it_or_their_column():
    rows = [f"1,{label}" for label in "aabbbbaa"]
    words = *with_sessions("post", "pre"), table("subject,label", *rows), BY_ORDER
    assert '"dataset.session_order=[pre,post]"' in refusal(prepared, *words)
    data, _ = prepared(*words, "dataset.session_order=[pre,post]")
    assert [trial.label for trial in data.trials if trial.session_name == "pre"] == list("aabb")
    rows = [f"{row},{'pre' if number < 4 else 'post'}" for number, row in enumerate(rows)]
    assert (
        labels(*with_sessions("pre", "post"), table("subject,label,session", *rows), BY_ORDER)[0] == "a a b b b b a a"
    )


def test_each_subjects_own_dates_count_from_one():
    rows = [(recording(n), n // 2, f"2024-03-0{9 - n}", "ab"[n % 2]) for n in range(4)]
    study = write_manifest("m.csv", rows, ("path", "subject", "session", "label"))
    assert labels(*study, "dataset.sessions=[1]")[0] == "b b"


def test_trigger_codes_are_not_taken_for_clips():
    rows = table("subject,trial,stimulus,label", "1,1,4,a", "1,2,3,b", "1,3,2,c", "1,4,1,d")
    assert labels(*marked("1212", [1]), rows)[0] == "a b c d"


def test_a_column_with_an_unknown_heading_joins_only_when_it_is_named():
    words = *marked("zxwy", [1]), table("subject,item,label", "1,w,a", "1,x,b", "1,y,c", "1,z,d")
    assert "set dataset.key=item." in refusal(prepared, *words)
    assert labels(*words, "dataset.key=item")[0] == "d b a c"
    assert labels(*words, "dataset.key=by_order")[0] == "a b c d"


def test_columns_that_disagree_are_refused_until_one_is_named():
    rows = table("subject,trial,video,label", "1,1,w,a", "1,2,x,b", "1,3,y,c", "1,4,z,d")
    assert "dataset.key=video or dataset.key=trial" in refusal(prepared, *marked("zxwy", [1]), rows)
    assert labels(*marked("zxwy", [1]), rows, "dataset.key=video")[0] == "d b a c"
    assert labels(*marked("zxwy", [1]), rows, "dataset.key=trial")[0] == "a b c d"


def test_a_set_whose_files_are_in_the_order_of_the_clips_is_not_joined_by_order(simulated):
    deap = "dataset=deap", f"dataset.root={simulated / 'deap'}", "dataset.subjects=[1]"
    own = *deap, "dataset.target=label", "dataset.threshold=null"
    rows = [f"1,{n},{41 - n},{'early' if n < 11 else 'late'}" for n in range(1, 41)]
    assert labels(*own, table("Participant_id,Trial,Experiment_id,label", *rows))[0].split()[30:] == ["early"] * 10
    numbered = table("subject,trial,label", *(f"1,{n},{'early' if n < 11 else 'late'}" for n in range(1, 41)))
    assert "do not tell in which order" in refusal(prepared, *own, numbered)
    assert labels(*own, numbered, "dataset.key=trial")[0].split()[:10] == ["early"] * 10


def test_ratings_that_the_files_give_to_other_trials_are_refused(simulated):
    deap = "dataset=deap", f"dataset.root={simulated / 'deap'}", "dataset.subjects=[1]"
    valence = load_arrays(next((simulated / "deap").rglob("s01.dat")))["labels"][:, 0]
    rows = [f"1,{number},{41 - number},{rating}" for number, rating in enumerate(valence[::-1], 1)]
    misnamed = table("subject,video,clip_no,valence", *rows)
    assert "same ratings of valence, but for other trials" in refusal(prepared, *deap, misnamed, "dataset.key=video")
    assert labels(*deap, misnamed, "dataset.key=clip_no")[0] == labels(*deap)[0]


@pytest.mark.parametrize("other", ["s001", "sub-S1", "S01.0", "S-01", "s_1", "1", "sub-01"])
def test_a_manifest_with_one_person_under_two_names_is_refused(other):
    rows = [(recording(1), "S1", "a"), (recording(2), other, "b")]
    study = write_manifest("m.csv", rows)
    assert "one person may go by two names" in refusal(prepared, *study)
    assert len(prepared(*study, "dataset.distinct_subjects=true")[0].subjects) == 2


def test_a_manifest_knows_the_usual_headings():
    study = write_manifest("m.csv", [(recording(1), 7, "a", "x")], ("path", "Participant ID", "label", "VideoID"))
    assert [(trial.subject, trial.stimulus) for trial in prepared(*study)[0].trials] == [("7", "x")]


def psychopy():
    rows = [",,,space,", "img/try.jpg,0,,,5", *(f"img/{name}.jpg,,{n},,{'4286'[n]}" for n, name in enumerate("wxyz"))]
    return ["image,practice.thisN,trials.thisN,ready.keys,valence", *rows, ",,,,"]


@pytest.mark.parametrize(
    ("names", "more"), [("wxyz", ()), ("aaaa", ()), ("aaaa", [(0, 1, "a")])], ids=["named", "in order", "with practice"]
)
def test_a_folder_of_logs_is_read_as_psychopy_wrote_it(names, more):
    Path("logs").mkdir()
    for subject in (1, 2):
        table(*psychopy(), name=f"logs/{subject:03}_faces_2024-03-01.csv")
    words = *marked(names, more=more), *RATED, *([BY_ORDER] if names == "aaaa" else [])
    assert labels(*words, "dataset.labels=logs")[0] == "low low high high low low high high"
    table("n,order", "1,2", name="logs/001_summary.csv")
    assert "give a pattern" in refusal(prepared, *words, "dataset.labels=logs")
    assert len(labels(*words, "dataset.labels=logs/*_faces_*.csv")[0].split()) == 8


@pytest.mark.parametrize(
    "rows",
    [
        [
            "subject_nr,count_trial_sequence,practice,valence",
            "1,0,yes,9",
            "1,1,no,2",
            "1,2,no,8",
            "1,3,no,8",
            "1,4,no,2",
        ],
        ["Subject,Block,Trial,valence", "1,1,2,8", "1,2,2,2", "1,1,1,2", "1,2,1,8"],
        ["subject,run,trial,valence", "1,0,0,2", "1,0,1,8", "1,1,0,8", "1,1,1,2"],
        ["subject,is_practice,trial,valence", "1,True,1,9", "1,False,1,2", "1,False,2,8", "1,False,3,8", "1,False,4,2"],
        ["subject,valence", "1,2.5 - sad", "1,happy (8)", "1,8: happy", "1,2 (sad)"],
        [
            "subject,trial,rater,valence",
            *(f"1,{n},{r},{v}" for n, pair in enumerate(["61", "49", "94", "16"], 1) for r, v in enumerate(pair)),
        ],
    ],
    ids=["OpenSesame", "E-Prime", "runs from 0", "practice", "wording", "raters"],
)
def test_logs_are_read_as_their_software_writes_them(rows):
    assert labels(*marked(subjects=[1]), table(*rows), *RATED, BY_ORDER)[0] == "low high high low"


def test_raters_vote_and_their_rows_need_their_column():
    rows = [
        f"1,{n},{rater},{vote}"
        for n, votes in enumerate(["aab", "abb", "abc", "ccc"], 1)
        for rater, vote in enumerate(votes)
    ]
    assert "add the column rater" in refusal(prepared, *marked(subjects=[1]), table("subject,trial,who,label", *rows))
    assert labels(*marked(subjects=[1]), table("subject,trial,rater,label", *rows))[0] == "a b c"
    wide = table("subject,R1,R2", *["1,2,3"] * 4)
    assert (
        "If those are several raters"
        in labels(*marked(subjects=[1]), wide, "dataset.target=[R1,R2]", RATED[1], BY_ORDER)[1]
    )


@pytest.mark.parametrize("numbers", ["1234", "134"])
def test_rejected_epochs_keep_their_numbers(numbers):
    raw = writers.raw_of(writers.Take(list(signal(1)), events=[(onset, 0, "picture") for onset in ONSETS]))
    epochs = mne.Epochs(raw, tmin=0, tmax=3, baseline=None, preload=True, verbose="error")
    epochs.drop([1], verbose="error").save("s-epo.fif", verbose="error")
    study = write_manifest("m.csv", [("s-epo.fif", 1)], ("path", "subject"))
    assert labels(*study, table("subject,trial,label", *(f"1,{n},x{n}" for n in numbers)))[0] == "x1 x3 x4"


def test_a_lost_trigger_is_shown_by_the_codes_and_its_row_is_to_be_deleted():
    def log(codes, answers):
        return table(
            "subject,trial,code,label",
            *(f"1,{n},{c},{a}" for n, (c, a) in enumerate(zip(codes, answers, strict=True), 1)),
        )

    study = marked("1212", [1])
    assert "They part where l.csv, row 4 has code 3" in refusal(prepared, *study, log("12312", "abcde"))
    without_its_row = table("subject,trial,code,label", "1,1,1,a", "1,2,2,b", "1,4,1,d", "1,5,2,e")
    assert BY_ORDER in refusal(prepared, *study, without_its_row)
    assert labels(*study, without_its_row, BY_ORDER)[0] == "a b d e"
    assert "delete its row" in refusal(prepared, *marked(subjects=[1]), log("77777", "abcde"))
    assert labels(*marked(subjects=[1]), log("7777", "abde"))[0] == "a b d e"


def test_codes_that_differ_by_subject_are_noticed_and_go_into_the_manifest():
    def file(subject, start, fade):
        return recording(subject, [event for onset in ONSETS for event in ((onset, 0, start), (onset + 3, 0, fade))])

    rows = [(file(1, "6", "3"), 1, 6), (file(2, "9", "6"), 2, 9)]
    words = (
        BY_ORDER,
        "dataset.trial_seconds=2",
        table("subject,label", *(f"{s},{label}" for s in (1, 2) for label in "abab")),
    )
    study = write_manifest("m.csv", [row[:2] for row in rows], ("path", "subject"))
    assert "trial_events" in refusal(prepared, *study, *words, "dataset.annotations=[6,9]")
    assert "trial_events" in labels(*study, *words, "dataset.annotations=[6]")[1]
    study = write_manifest("m.csv", rows, ("path", "subject", "trial_events"))
    data, findings = prepared(*study, *words, "dataset.annotations=[6,9]")
    assert ([trial.stretch[0] for trial in data.trials], findings.warnings) == ([*ONSETS] * 2, [])


@pytest.mark.parametrize(
    ("lost", "words", "onsets"),
    [
        ("press", ["dataset.trial_start=press", "dataset.trial_end=exit"], [1, 13, 17]),
        ("press", ["dataset.trial_start=press", "dataset.trial_seconds=2"], [1, 13, 17]),
        ("exit", ["dataset.trial_end=exit"], [0, 12, 16]),
        (None, ["dataset.trial_start=press", "dataset.trial_end=exit"], [1, 5, 13, 17]),
    ],
)
def test_a_trials_start_and_end_are_sought_within_it_whichever_events_are_chosen(lost, words, onsets):
    events = [(21, 0, "tender")]
    for number, cue in enumerate(["joy", "sad", "tender", "joy", "sad"]):
        marks = {cue: 0, "cross": 0.5, "press": 1, "exit": 3}
        events += [(4 * number + at, 0, name) for name, at in marks.items() if (number, name) != (1, lost)]
    study = write_manifest("m.csv", [(recording(1, events), 1)], ("path", "subject"))
    data, findings = prepared(*study, "dataset.annotations=[joy,sad]", *words)
    assert [trial.stretch[0] for trial in data.trials] == onsets
    assert any("not followed by" in text for text in findings.notes) == bool(lost)


@pytest.mark.parametrize("heading", ["order", "Nr", "arousal"])
def test_numbers_that_may_count_the_rows_or_name_the_clips_are_asked_about(heading):
    words = *marked("3142", [1]), table(f"subject,{heading},label", "1,1,a", "1,2,b", "1,3,c", "1,4,d")
    assert f"set dataset.key={heading}." in refusal(prepared, *words)
    assert labels(*words, f"dataset.key={heading}")[0] == "c a d b"
    assert labels(*words, "dataset.key=by_order")[0] == "a b c d"


def test_a_code_matches_the_number_in_a_markers_name():
    rows = table("subject,code,label", "1,1,a", "1,2,b", "1,3,c", "1,4,d")
    assert labels(*marked([f"S  {n}" for n in "3142"], [1]), rows)[0] == "c a d b"


@pytest.mark.parametrize("ours", [("T0", "T1"), ("0", "1"), ("week2", "week4"), ("2024-03-01", "2024-03-08")])
def test_sessions_match_a_tables_1_and_2_once_their_order_is_given(ours):
    words = *with_sessions(*ours), table("subject,session,label", "1,2,b", "1,1,a")
    order = f"dataset.session_order=[{','.join(ours)}]"
    assert order in refusal(prepared, *words)
    assert labels(*words, order)[0] == "a a a a b b b b"


@pytest.mark.parametrize("theirs", [("08.03.2024", "21.03.2024"), ("3/8/2024", "3/21/2024"), ("45359", "45372")])
def test_a_date_matches_itself_in_a_spreadsheets_spelling(theirs):
    rows = table("subject,session,label", f"1,{theirs[1]},b", f"1,{theirs[0]},a")
    assert labels(*with_sessions("2024-03-08", "2024-03-21"), rows)[0] == "a a a a b b b b"


def test_a_column_of_the_manifest_joins_too():
    study = write_manifest(
        "m.csv", [(recording(1), 1, at, 3) for at in ONSETS], ("path", "subject", "onset", "duration")
    )
    assert (
        labels(*study, table("subject,onset,label", "1,12,c", "1,2,a", "1,17,d", "1,7,b"), "dataset.key=onset")[0]
        == "a b c d"
    )


def test_named_blocks_keep_the_order_of_the_log():
    rows = table("subject,block,trial,label", "1,2back,1,a", "1,2back,2,b", "1,1back,1,c", "1,1back,2,d")
    assert labels(*marked(subjects=[1]), rows, BY_ORDER)[0] == "a b c d"


def test_psychopys_second_loop_is_no_practice():
    rows = table("participant,trials.thisN,trials_2.thisN,label", "1,0,,a", "1,1,,b", "1,,0,c", "1,,1,d")
    assert labels(*marked(subjects=[1]), rows, BY_ORDER)[0] == "a b c d"


def test_several_logs_of_one_person_need_something_that_orders_them():
    Path("logs").mkdir()
    table("rt,label", "1,a", "1,b", name="logs/exp2_s01_pre.csv")
    table("rt,label", "1,c", "1,d", name="logs/exp2_s01_post.csv")
    words = *marked(subjects=[1]), "dataset.labels=logs"
    assert "which of its tables or blocks came first" in refusal(prepared, *words)
    table("trial,label", "1,a", "2,b", name="logs/exp2_s01_pre.csv")
    table("trial,label", "3,c", "4,d", name="logs/exp2_s01_post.csv")
    assert labels(*words)[0] == "a b c d"


def test_subjects_are_matched_by_their_number_unless_their_letters_differ():
    for name in ("P01", "1"):
        assert labels(*marked(subjects=[1]), table("subject,label", f"{name},a"))[0] == "a a a a"
    assert "Spell them alike" in refusal(prepared, *marked(subjects=[1]), table("subject,label", "C01,a"))


def test_the_export_of_e_prime_is_read_with_its_three_rows_above_the_header():
    above = ["STRING,INTEGER,INTEGER,STRING,INTEGER,STRING", "EXPNAME,SUBJECT,SESSION,VARIABLE,LOG_LEVEL,VARIABLE"]
    rows = [*above, "1,1,1,3,3,3", "ExperimentName,Subject,Session,Procedure[Trial],Trial,Crave.RESP"]
    rows += [f"Cue,1,1,Show,{trial},{answer}" for trial, answer in enumerate("2882", 1)]
    Path("l.txt").write_text("\r".join(rows).replace(",", "\t"))
    words = "dataset.labels=l.txt", "dataset.target=Crave.RESP", "dataset.threshold=5"
    assert labels(*marked(subjects=[1]), *words)[0] == "low high high low"
