import csv
import io
import unicodedata
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from eegbench.core.errors import Findings, UserError
from eegbench.datasets.manifest import read_manifest
from tests.datasets.files import refusal
from tests.support import prepared, write_manifest, write_study

HEADER = "path,subject,label,session,onset,duration\n"
BODY = "a.edf,01,détendu,1,0,12.5\nmy data/José.edf,02,None,2,1250.25,\na.edf,10,NA,1,0.5,1500\n"
CLEAN = HEADER + BODY
ROWS = [
    ("a.edf", "01", "détendu", 1, 0, 12.5),
    ("José.edf", "02", "None", 2, 1250.25, None),
    ("a.edf", "10", "NA", 1, 0.5, 1500),
]
GERMAN = CLEAN.replace(",", ";").replace(".5", ",5").replace(".25", ",25")


@pytest.fixture(autouse=True)
def _recordings(_own_surroundings):
    Path("my data").mkdir()
    Path("my data/José.edf").touch()
    Path("a.edf").touch()


def read(content, findings=None, label_column="label", **options):
    Path("m.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    findings = findings or Findings()
    rows = read_manifest(Path("m.csv"), findings, label_column=label_column, **options)
    findings.raise_problems()
    return rows


def values(rows):
    return [(row.path.name, row.subject, row.label, row.session, row.onset, row.duration) for row in rows]


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1250,25", "1.250,25").replace("1500", "1\xa0500"),
    "windows": CLEAN.replace("\n", "\r\n").replace("/", "\\"),
    "old mac": unicodedata.normalize("NFD", CLEAN).replace("\n", "\r"),
    "headings": " PATH ,Subject, Label,SESSION_,Onset (s),Duration [sec]\n" + BODY,
    "title": "sep=,\nStudy 1, spring\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,,\n\n") + "# checked\n",
    "extra columns": CLEAN.replace("\n", ",remark,\n"),
    "padded": CLEAN.replace(",", " , "),
    "kept as text": CLEAN.replace(",01,", ',="01",'),
    "repeated header": CLEAN + HEADER,
    "xlsx": workbook(
        [["Notes"]],
        [
            ["Study 1"],
            [],
            HEADER.strip().split(","),
            ["a.edf", "01", "détendu", 1, 0, 12.5],
            ["my data\\José.edf", "02", "None", 2.0, 1250.25, None],
            ["a.edf", 10, "NA", "1", "0,5", 1500, "=1+1"],
        ],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_rows_of_the_clean_file(form):
    assert values(read(FORMS[form])) == ROWS


@pytest.mark.parametrize(
    ("labels", "encoding"),
    [
        ("złość smutek radość", "cp1250"),
        ("üzgün şaşkın kızgın", "cp1254"),
        ("快樂 悲傷", "big5"),
        ("高兴 悲伤", "gbk"),
        ("радость страх", "cp1251"),
        ("기쁨 슬픔", "cp949"),
    ],
)
def test_code_pages_are_detected(labels, encoding):
    content = "path,subject,label\n" + "".join(f"a.edf,1,{label}\n" for label in labels.split())
    assert [row.label for row in read(content.encode(encoding))] == labels.split()


def test_an_encoding_can_be_given():
    content = "path,subject,label\na.edf,1,喜び\n".encode("shift_jis")
    assert read(content, encoding="shift_jis")[0].label == "喜び"
    assert "not valid utf-8 text" in refusal(read, content, encoding="utf-8")


def test_an_xls_workbook_is_read():
    book, content = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("notes").write(0, 0, "read me")
    sheet = book.add_sheet("trials")
    for row, cells in enumerate([["path", "subject", "label", "onset"], ["a.edf", 7, "müde", 1.5]], 2):
        for column, cell in enumerate(cells, 1):
            sheet.write(row, column, cell)
    book.save(content)
    (row,) = read(content.getvalue())
    assert (row.place, row.subject, row.label, row.onset) == ("m.csv, row 4", "7", "müde", 1.5)


def test_labels_that_differ_in_case_spaces_or_a_trailing_zero_are_one_class():
    labels = ["eyes open", "Eyes  Open", "eyes open ", "1", "1.0", "1", "1.5"]
    rows = read("path,subject,label\n" + "".join(f"a.edf,1,{label}\n" for label in labels), findings := Findings())
    assert [row.label for row in rows] == ["eyes open"] * 3 + ["1"] * 3 + ["1.5"]
    assert "'Eyes  Open' as 'eyes open'" in findings.notes[0]


@pytest.mark.parametrize(
    ("sessions", "numbers"),
    [
        (["3", "1"], [3, 1]),
        (["1", "0"], [2, 1]),
        (["day10", "day2"], [2, 1]),
        (["pre", "post"], [1, 2]),
        (["2024-02-01", "2024-01-28"], [2, 1]),
        (["28.01.2024", "01.02.2024"], [1, 2]),
    ],
)
def test_sessions_are_numbered(sessions, numbers):
    rows = read("path,subject,label,session\n" + "".join(f"a.edf,1,x,{session}\n" for session in sessions))
    assert [row.session for row in rows] == numbers


def test_any_column_can_be_the_target():
    assert read("path;subject;Valence\na.edf;1;6,5\n", label_column="valence", rated=True)[0].ratings == {
        "valence": 6.5
    }
    assert [(row.label, row.session) for row in read(CLEAN, label_column="session")] == [("1", 1), ("2", 2), ("1", 1)]


def test_a_row_without_a_label_keeps_its_place():
    assert [bool(row.label) for row in read(CLEAN.replace("None", ""))] == [True, False, True]


REFUSED = {
    "row 4: duration 1,500 could have a decimal mark": CLEAN.replace("1500", '"1,500"'),
    "row 4: duration 1.500 could have a decimal mark": GERMAN.replace("1500", "1.500"),
    "row 2: it has 7 cells under 6 headings": CLEAN.replace("12.5", "12,5"),
    "row 2: duration '0:12' is not a plain number": CLEAN.replace("12.5", "0:12"),
    "row 2: onset must not be negative": CLEAN.replace(",0,", ",-1,"),
    "row 4: subject must not be empty": CLEAN.replace(",10,", ",,"),
    "row 3: label holds #N/A": CLEAN.replace("None", "#N/A"),
    "Did you mean a.edf?": CLEAN.replace("a.edf", "aa.edf"),
    "no column subject. Did you mean subjekt?": CLEAN.replace("subject", "subjekt"),
    "'onset (ms)' looks like onset": CLEAN.replace("onset", "onset (ms)"),
    "two columns called label": CLEAN.replace("session", "Label"),
    "Check its quotation marks": CLEAN.replace("None", '"None'),
    "row 2: onset holds #REF!": workbook([HEADER.strip().split(","), ["a.edf", 1, "x", 1, "#REF!"]]),
    "row 2: onset holds =2*3": workbook([HEADER.strip().split(","), ["a.edf", 1, "x", 1, "=2*3"]]),
    "each hold such a table": workbook([["path", "subject"]], [["path", "label"]]),
    "cannot be read as a workbook": FORMS["xlsx"][:500],
    "old or password-protected": b"\xd0\xcf\x11\xe0",
    "lists no recordings": HEADER,
    "found no header row": "",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_or_wrong_is_refused_with_row_and_cause(message):
    assert message in refusal(read, REFUSED[message])


@given(
    rows=st.lists(
        st.tuples(st.text("abé高,;\"'|", min_size=1, max_size=6), st.integers(1, 9), st.integers(0, 10**6)),
        min_size=1,
        max_size=5,
    ),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations(range(5)),
)
def test_what_a_csv_writer_wrote_is_read_back(rows, separator, mark, encoding, quoting, order):
    table = [["path", "subject", "label", "session", "onset"]]
    table += [
        ["a.edf", "01", label, session, f"{onset / 100:.2f}".replace(".", mark)] for label, session, onset in rows
    ]
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, quoting=quoting).writerows([row[i] for i in order] for row in table)
    expected = [("a.edf", "01", label, session, onset / 100, None) for label, session, onset in rows]
    assert values(read(stream.getvalue().encode(encoding))) == expected


@given(st.sampled_from(list(FORMS)), st.integers(0, 200), st.integers(0, 20), st.binary(max_size=8))
def test_a_damaged_manifest_gives_rows_or_a_message(form, start, length, junk):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    with suppress(UserError):
        rows = read(content[:start] + junk + content[start + length :])
        assert rows and all(row.path.exists() and row.subject and row.label and row.onset >= 0 for row in rows)


def test_a_rare_label_that_looks_like_a_typo_gets_a_warning():
    rows = write_study(".", labels=("eyes open", "eyes closed"))
    rows[3][2] = "eyes closd"
    assert "row 5: 'eyes closd' is a class of its own" in prepared(*write_manifest("m.csv", rows))[1].warnings[0]
