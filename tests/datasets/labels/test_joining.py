import pytest

from tests.datasets.files import refusal
from tests.datasets.labels.studies import epochs, labels, marked, recording, table
from tests.support import prepared, write_manifest

ROWS = ["1,calm", "1,tense", "1,tense", "1,calm", "2,tense", "2,calm", "2,n/a", "2,calm"]


def test_rows_are_joined_by_subject_and_order_and_inspect_shows_the_join(cli):
    words = *marked(), table("Participant,Label", *ROWS[4:], *ROWS[:4]), "dataset.key=by_order"
    assert labels(*words)[0] == "calm tense tense calm tense calm calm"
    lines = [" ".join(line.split()) for line in cli("inspect", *words).out.splitlines()]
    assert "s01 1 2 a l.csv, row 7 tense" in lines


def test_a_trial_that_is_left_out_shifts_no_later_label():
    study = marked(subjects=[1], more=[(0, 0, "start"), (21, 0, "a")])  # the last one passes the end
    rows = table("subject,trial,label", "1,5,x", "1,4,d", "1,1,a", "1,3,c")
    found, said = labels(*study, "dataset.annotations=[a]", "dataset.trial_seconds=3", rows)
    assert (found, "without a row in the table of labels: subject s01, session 1, trial 2" in said) == ("a c d", True)


def test_rows_are_joined_by_a_key_with_or_without_subjects():
    study = marked("wxyz")
    assert labels(*study, table("stimulus,label", "z,a", "y,a", "x,b", "w,b"))[0] == "b b a a b b a a"
    rated = table("subject,clip,valence", "2,z,9", "2,w,1", "1,x,2", "1,w,8")
    words = "dataset.key=clip", "dataset.target=valence", "dataset.threshold=5"
    assert labels(*study, rated, *words)[0] == "high low low high"


def test_a_built_in_set_takes_a_table_too(simulated):
    rows = table("stimulus,label", *(f"{video},{'odd' if video % 2 else 'even'}" for video in range(1, 41)))
    words = "dataset=deap", f"dataset.root={simulated / 'deap'}", "dataset.target=label", "dataset.threshold=null"
    assert labels(*words, rows)[0].split() == ["odd", "even"] * 60


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (["subject,label", *ROWS[1:]], "the table has 3 rows, and the recordings have 4 trials"),
        (["subject,label", "7,calm", "8,calm"], "are not those of the recordings"),
        (["subject,mood", *ROWS], "there is no column label"),
        (["subject,trial,label", "1,0,a", "1,1,b", "1,2,a", "1,3,b"], "the table has trials 0 to 3"),
        (["subject,trial,label", "1,1,a", "1,1,b"], "a trial has several rows"),
        (["subject,trial_no,label", "1,2,a", "1,1,b"], "the table has 2 rows"),
    ],
)
def test_a_table_that_could_shift_labels_is_refused(rows, reason):
    assert reason in refusal(prepared, *marked(), table(*rows))


def test_epochs_take_their_labels_from_their_metadata():
    study = write_manifest("m.csv", [(epochs(mood=list("xyyx"), valence=[2, 2, 8, 8]), 1)], ("path", "subject"))
    assert labels(*study, "dataset.target=mood")[0] == "x y y x"
    assert labels(*study, "dataset.target=valence", "dataset.threshold=5")[0] == "low low high high"
    assert "Did you mean mood?" in refusal(prepared, *study, "dataset.target=moods")


def test_a_log_with_a_row_for_each_epoch_is_read_so_or_refused():
    rows, header = (
        [(epochs(), 1, trial, label) for trial, label in zip((4, 3, 2, 1), "dcba", strict=True)],
        "path subject trial label",
    )
    data, _ = prepared(*write_manifest("m.csv", rows, header.split()))
    assert [trial.label for trial in sorted(data.trials, key=lambda trial: trial.stretch)] == list("abcd")
    assert "it has 4 epochs, and 3 rows" in refusal(prepared, *write_manifest("m.csv", rows[1:], header.split()))


def test_events_can_give_the_times_and_the_manifest_the_label():
    file = recording(1, [(2, 3, "picture"), (7, 3, "video")])
    study = write_manifest("m.csv", [(file, 1, "calm")], ("path", "subject", "mood"))
    assert labels(*study, "dataset.annotations=true", "dataset.target=mood")[0] == "calm calm"


def test_an_end_without_its_start_is_refused():
    rows = [(recording(1), 1, 2, 5, "calm"), (recording(1), 1, "", 10, "tense")]
    study = write_manifest("m.csv", rows, ("path", "subject", "start", "end", "label"))
    assert "row 3: it has an end, but its start is empty" in refusal(prepared, *study)
