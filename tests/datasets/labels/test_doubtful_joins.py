"""Tables that a join by order would misread without a word. Each way out of a refusal is followed."""

from pathlib import Path

import numpy as np
import pytest

from tests.datasets.files import refusal
from tests.datasets.labels.studies import ONSETS, labels, logged, marked, recording, table
from tests.datasets.labels.test_by_name import BY_ORDER, RATED, with_sessions
from tests.support import prepared, write_manifest


@pytest.mark.parametrize("names", [("pre1", "post1"), ("30min", "2h"), ("03.04.2024", "04.03.2024"), ("x", "y")])
def test_the_order_of_sessions_is_asked_for_where_it_decides_something(names):
    words = *with_sessions(*names), table("subject,session,label", f"1,{names[0]},a", f"1,{names[1]},b")
    data, _ = prepared(*words)
    assert {(trial.session_name, trial.label) for trial in data.trials} == set(zip(names, "ab", strict=True))
    assert "dataset.session_order=" in refusal(prepared, *words, "dataset.sessions=[1]")
    backwards = f"dataset.session_order=[{names[1]},{names[0]}]"
    assert labels(*words, "dataset.sessions=[1]", backwards)[0] == "b b b b"
    assert f"lacks {names[1]}" in refusal(prepared, *words, f"dataset.session_order=[{names[0]}]")


@pytest.mark.parametrize("names", [("08-Mar-2024", "01-Mar-2025"), ("28.01.2024", "01.02.2024"), ("day2", "day10")])
def test_sessions_that_are_dates_or_count_need_no_setting(names):
    words = *with_sessions(*names[::-1]), table("subject,session,label", f"1,{names[0]},a", f"1,{names[1]},b")
    assert labels(*words, "dataset.sessions=[1]")[0] == "a a a a"


def test_calibration_asks_which_session_came_first(cli):
    rows = [
        (recording(10 * subject + visit), subject, session, "ab"[trial % 2], onset, 3)
        for subject in (1, 2, 3)
        for visit, session in enumerate(("post1", "pre1"))
        for trial, onset in enumerate(ONSETS)
    ]
    study = write_manifest("m.csv", rows, ("path", "subject", "session", "label", "onset", "duration"))
    assert "dataset.session_order=[pre1,post1]" in cli("model=svm", *study, "split.calibration_trials=1").err


@pytest.mark.parametrize("heading", ["ID", "VP", "user_id"])
def test_one_persons_log_does_not_label_everyone(heading):
    rows = [f"s01,{name},{name}{name}" for name in "wxyz"]
    assert "Call it subject" in refusal(prepared, *marked("wxyz"), table(f"{heading},picture,label", *rows))
    found, said = labels(*marked("wxyz"), table("subject,picture,label", *rows))
    assert (found, "Left out 4 trials" in said) == ("ww xx yy zz", True)


@pytest.mark.parametrize("study", [lambda: logged("trial", [1, 2, 3, 4]), lambda: marked(subjects=[1])])
def test_numbers_that_count_on_through_practice_shift_no_label(study):
    practice = [f"1,{number},yes,p" for number in (1, 2, 3)]
    rows = table("subject,trial,practice,label", *practice, *(f"1,{n},no,{x}" for n, x in enumerate("abcd", 4)))
    assert refusal(prepared, *study(), rows).partition("dataset.key=")[2].startswith("by_order")
    assert labels(*study(), rows, BY_ORDER)[0] == "a b c d"


def test_numbers_that_end_apart_are_joined_once_the_user_says_so():
    words = *logged("trial", [1, 2, 4, 5]), table("subject,trial,label", "1,1,a", "1,2,b", "1,3,c", "1,4,d")
    assert refusal(prepared, *words).partition("dataset.key=")[2].startswith("trial")
    assert labels(*words, "dataset.key=trial")[0] == "a b d"


def test_a_table_that_was_sorted_by_its_ratings_is_not_joined_by_order():
    given = [(1, 7), (1, 2), (1, 8), (1, 3), (2, 2), (2, 8), (2, 6), (2, 3)]
    as_written = table("subject,valence", *(f"{subject},{rating}" for subject, rating in given))
    assert BY_ORDER in refusal(prepared, *marked(), as_written, *RATED)
    assert labels(*marked(), as_written, *RATED, BY_ORDER)[0] == "high low high low low high high low"
    words = *marked(), table("subject,valence", *(f"{subject},{rating}" for subject, rating in sorted(given))), *RATED
    assert "seem sorted by it" in refusal(prepared, *words)
    assert "seem sorted by it" in refusal(prepared, *words, BY_ORDER)


def test_a_split_that_is_refused_tells_of_the_trials_without_a_label(cli):
    rows = table("subject,label", "1,a", "1,b", "1,a", "1,b")
    assert "4 trials got no label" in cli("model=svm", *marked(), rows, BY_ORDER).err


def test_a_column_of_file_names_joins():
    study = write_manifest("m.csv", [(recording(number), 1) for number in range(6)], ("path", "subject"))
    rows = table("subject,path,label", *(f"1,{recording(number)},x{number}" for number in (3, 1, 5, 0, 2, 4)))
    assert labels(*study, rows, "dataset.key=path")[0] == "x0 x1 x2 x3 x4 x5"


def test_a_table_that_is_sorted_by_clip_is_refused_however_it_spells_them():
    def file(subject, order):
        return recording(subject, [(at, 3, f"{name}_on") for at, name in zip(ONSETS, order, strict=True)]), subject

    def sorted_by_clip(ending):
        return table("subject,video,label", *(f"{s},{name}{ending},{name}" for s in (1, 2) for name in "abcd"))

    study = (
        *write_manifest("m.csv", [file(1, "cadb"), file(2, "bdac")], ("path", "subject")),
        "dataset.annotations=true",
    )
    assert "such as a.mp4, are the trials', such as c_on" in refusal(prepared, *study, sorted_by_clip(".mp4"))
    assert labels(*study, sorted_by_clip(".mp4"), "dataset.key=by_order")[0] == "a b c d a b c d"
    assert labels(*study, sorted_by_clip("_on.mp4"))[0] == "c a d b b d a c"


def test_recurring_codes_beside_a_row_for_each_trial_are_not_taken_for_clips():
    words = *marked("1231", [1]), table("subject,stimulus,label", "1,4,a", "1,3,b", "1,2,c", "1,1,d")
    assert "dataset.key=by_order" in refusal(prepared, *words)
    assert labels(*words, "dataset.key=by_order")[0] == "a b c d"
    assert labels(*words, "dataset.key=stimulus")[0] == "d c b d"


def logs(pattern, headings=("trial", "trial")):
    Path("logs").mkdir(exist_ok=True)
    for subject, label, heading in zip((1, 2), "ab", headings, strict=True):
        name = pattern.format(subject=subject, other=3 - subject)
        table(f"{heading},label", *(f"{trial},{label}" for trial in range(1, 5)), name=f"logs/{name}.csv")
    return "dataset.labels=logs"


@pytest.mark.parametrize("pattern", ["faces{other}_00{subject}", "run{other}_{subject}", "0{subject}_P0{subject}"])
def test_a_logs_subject_is_the_word_of_its_name_that_is_most_like_one(pattern):
    assert labels(*marked(), logs(pattern))[0] == "a a a a b b b b"


def test_a_log_whose_name_may_mean_two_subjects_is_refused_until_it_is_renamed():
    assert "may be 01 or P02" in refusal(prepared, *marked(), logs("0{other}_P0{subject}"))
    for file in Path("logs").iterdir():
        file.rename(file.with_name(file.name[3:]))
    assert labels(*marked(), "dataset.labels=logs")[0] == "a a a a b b b b"


def test_logs_may_differ_in_the_case_of_a_heading():
    assert labels(*marked("1234"), logs("{subject}", ("code", "Code")))[0] == "a a a a b b b b"


@pytest.mark.parametrize(("ratings", "scale", "level"), [("7 7 0", "[1,9]", "high"), ("3 3 99", "[1,9]", "low")])
def test_a_code_for_no_answer_stays_out_of_the_raters_mean(ratings, scale, level):
    given = [ratings, "2 2 2", "8 8 8", "2 2 2"]
    rows = [f"1,{n},{rater},{value}" for n, own in enumerate(given, 1) for rater, value in enumerate(own.split())]
    words = *marked(subjects=[1]), table("subject,trial,rater,valence", *rows), *RATED, f"dataset.scale={scale}"
    found, said = labels(*words)
    assert (found, "left out of the mean: l.csv, row 4" in said) == (f"{level} low high low", True)


def test_raters_need_a_column_that_tells_the_trial():
    rows = [(trial, rater, label) for rater in "xy" for trial, label in enumerate("abba", 1)]
    unnumbered = table("subject,rater,label", *(f"1,{rater},{label}" for _, rater, label in rows))
    assert "Add the column trial" in refusal(prepared, *marked(subjects=[1]), unnumbered)
    numbered = table("subject,trial,rater,label", *("1,{},{},{}".format(*row) for row in rows))
    assert labels(*marked(subjects=[1]), numbered)[0] == "a b b a"


def test_blocks_whose_order_is_unclear_need_numbers():
    def blocks(first, second):
        return table(
            "subject,block,trial,label", f"1,{first},1,a", f"1,{second},1,c", f"1,{first},2,b", f"1,{second},2,d"
        )

    assert "blocks came first" in refusal(prepared, *marked(subjects=[1]), blocks("sad", "joy"), BY_ORDER)
    assert labels(*marked(subjects=[1]), blocks(1, 2), BY_ORDER)[0] == "a b c d"


def test_a_clip_with_two_labels_needs_the_column_subject():
    rows = [(subject, name, f"{name}{subject}") for subject in (1, 2) for name in "wxyz"]
    nameless = table("video,label", *(f"{name},{label}" for _, name, label in rows))
    assert "add the column subject" in refusal(prepared, *marked("wxyz"), nameless)
    named = table("subject,video,label", *("{},{},{}".format(*row) for row in rows))
    assert labels(*marked("wxyz"), named)[0] == "w1 x1 y1 z1 w2 x2 y2 z2"


@pytest.mark.parametrize(
    ("lost", "times", "words"),
    [("stop", 2, ["dataset.trial_end=stop"]), ("go", 3, ["dataset.trial_start=go", "dataset.trial_seconds=1"])],
)
def test_a_trial_does_not_take_the_next_ones_start_or_end_when_several_are_lost(lost, times, words):
    cues, without = ["joy", "sad", "other"] * 3 + ["joy", "sad"], [1, 4, 7][:times]
    events = [
        (1.9 * place + delay, 0, name)
        for place, cue in enumerate(cues)
        for delay, name in [(0, cue), (0.2, "go"), (1.5, "stop")]
        if not (place in without and name == lost)
    ]
    study = write_manifest("m.csv", [(recording(1, events), 1)], ("path", "subject"))
    expected = [cue for place, cue in enumerate(cues) if cue != "other" and place not in without]
    assert labels(*study, "dataset.annotations=[joy,sad]", *words)[0].split() == expected


def features(header, *trials):
    rng = np.random.default_rng(0)
    rows = (f"{trial},{rng.normal():.3f}" for trial in trials for _ in range(3))
    table(f"{header},F3_alpha", *rows, name="t.csv")
    return "dataset=features", "dataset.table=t.csv"


def test_a_table_of_features_keeps_the_trials_of_two_blocks_apart_but_not_the_blocks_of_a_trial():
    assert labels(*features("subject,block,trial,label", "1,1,1,a", "1,1,2,b", "1,2,1,a", "1,2,2,b"))[0] == "a b a b"
    assert labels(*features("subject,block,trial,label", "1,1,1,a", "1,2,1,a", "1,1,2,b", "1,2,2,b"))[0] == "a b"
    assert labels(*features("subject,block,trial,label", "1,1,1,a", "1,2,2,b", "1,2,1,a", "1,1,2,b"))[0] == "a b"


def test_a_trial_of_two_stimuli_gets_no_label_until_each_has_its_name():
    rows = table("subject,video,label", "1,x,a", "1,y,b")
    assert "has two stimuli" in refusal(prepared, *features("subject,trial,video", "1,1,x", "1,1,y"), rows)
    assert labels(*features("subject,trial,video", "1,1,x", "1,2,y"), rows)[0] == "a b"


def test_a_text_column_of_a_table_of_features_joins():
    study = features("subject,trial,item", "1,1,rain", "1,2,fire", "1,3,wind")
    assert (
        labels(*study, table("subject,item,label", "1,fire,b", "1,rain,a", "1,wind,c"), "dataset.key=item")[0]
        == "a b c"
    )


@pytest.mark.parametrize("where", ["manifest", "table"])
def test_countless_classes_are_refused_before_any_features_are_computed(where, monkeypatch):
    monkeypatch.setattr("eegbench.features.source_table.Entries", None)
    file, ratings = recording(1), np.arange(300) / 7
    if where == "manifest":
        words = write_manifest("m.csv", [(file, 1, rating) for rating in ratings])
    else:
        rows = table("subject,label", *(f"1,{rating}" for rating in ratings))
        words = *write_manifest("m.csv", [(file, 1)], ("path", "subject")), rows
    assert "300 different numbers" in refusal(prepared, *words)
