from pathlib import Path

import numpy as np
import pytest
import xlwt
from scipy.io import loadmat

from tests.datasets.files import names, refusal, trials_of, write_mat
from tests.support import noise, prepared, settings_of

HEADER = [["Subject No.", "Trial_1", "", "", "Trial_2", "", "", "Trial_3"], ["", *["Maths", "Symmetry", "Stroop"] * 3]]


def sam40(root, *words):
    return settings_of("dataset=sam40", f"dataset.root={root}", *words).dataset


def write_scales(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("scales")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    book.save("S/scales.xls")


@pytest.fixture
def download():
    for trial in (1, 2, 3):
        write_mat(
            f"S/filtered_data/Stroop_sub_2_trial{trial}.mat", {"Clean_data": noise(trial, seconds=2, channels=32)}
        )
    write_mat("S/raw_data/Stroop_sub_2_trial1.mat", {"Data": noise(9, seconds=2, channels=32)})
    return "dataset=sam40", "dataset.root=S", "dataset.tasks=stroop", "dataset.target=stress"


def test_real_files_give_their_microvolts_under_their_names(real_data):
    trials, findings = trials_of(sam40(real_data / "sam40", "dataset.subjects=1"))
    stored = loadmat(real_data / "sam40/filtered_data/Arithmetic_sub_1_trial2.mat")["Clean_data"]
    assert [trial.label for trial in trials] == ["relax"] * 3 + ["arithmetic"] * 3
    for name, row in (("CZ", 0), ("O1", 15), ("FP2", 31)):
        np.testing.assert_array_equal(trials[4].data[names(trials[4].channels).index(name)], stored[row])
    assert (trials[4].rate, findings.warnings) == (128, [])


def test_subject_one_has_the_ratings_of_the_real_table(real_data):
    dataset = sam40(
        real_data / "sam40/filtered_data", "dataset.subjects=1", "dataset.tasks=all", "dataset.target=stress"
    )
    trials, findings = trials_of(dataset)
    assert [trial.ratings["stress"] for trial in trials] == [6, 7, 4, 3, 2, 4, 3, 5, 7]
    assert [dataset.label(t.label, t.ratings) for t in trials] == ["high"] * 2 + ["low"] * 6 + ["high"]
    assert "Relaxing was not rated" in findings.notes[0]


def test_missing_files_and_ratings_are_named(download):
    write_scales([*HEADER, [2, 1, 1, 9, 1, 1, "", 1, 1, 2]])
    Path("S/filtered_data/Stroop_sub_2_trial3.mat").unlink()
    data, findings = prepared(*download)
    assert [trial.label for trial in data.trials] == ["high"]
    assert "No file for 1 trial: subject 2 stroop 3." in findings.notes
    assert findings.warnings == [
        "Left out 1 trial without a rating in scales.xls: Stroop_sub_2_trial2.mat.",
    ]


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([*HEADER, [2, *[11] * 9]], "row 3: '11' is not a rating"),
        ([*HEADER, [2, *[1] * 9], [2, *[9] * 9]], "row 4: '2' is not the number of a new subject"),
        ([HEADER[0][:5], HEADER[1], [2, *[1] * 9]], "do not name each task once"),
        ([[2, *[1] * 9]], "no header row"),
    ],
)
def test_a_faulty_table_is_refused(download, rows, reason):
    write_scales(rows)
    assert reason in refusal(prepared, *download)
