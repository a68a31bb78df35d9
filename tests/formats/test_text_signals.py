from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.core.errors import Findings, UserError
from eegbench.formats.signal_files import FileHints, open_signals
from tests.datasets.files import names, refusal
from tests.formats.reading import eeg_of

SIGNAL = np.random.default_rng(0).normal([[0], [1500], [0]], 20, (3, 60)).round(2)
NAMES = ("F3", "F4", "CZ")
HINTS = {"rate": 250, "channel_names": NAMES}


def lines(pattern, signal=SIGNAL):
    """Fill a pattern for each sample: its channels a, b and c, number n, and time t (s) or ms at 250 Hz."""
    return "".join(
        pattern.format(a=a, b=b, c=c, n=n, t=n / 250, ms=4 * n) + "\n" for n, (a, b, c) in enumerate(signal.T.tolist())
    )


def read(content, findings=None, **hints):
    Path("r.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    file = open_signals(Path("r.csv"), FileHints(**hints), findings or Findings())
    return file, file.load(list(range(len(file.channels))), 0, file.samples)


PLAIN = "time,F3,F4,Cz\n" + lines("{t},{a},{b},{c}")
BARE = lines("{a},{b},{c}")
SELF_DESCRIBING = {
    "plain": PLAIN,
    "utf-16": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "time,F3,F4,Cz\n" + lines('"{t}","{a}","{b}","{c}"').replace(".", ","),
    "thousands": "time;F3;F4;Cz\n" + lines("{t};{a};{b:,};{c}"),
    "spaces": PLAIN.replace(",", "  "),
    "title and blank lines": "Study 1\n\n" + PLAIN.replace("\n", "\n\n"),
    "milliseconds": "Time (ms),F3,F4,Cz\n" + lines("{ms},{a},{b},{c}"),
    "time of day": "time,F3,F4,Cz\n" + lines("12:00:0{t:.3f},{a},{b},{c}"),
    "a faulty stamp": PLAIN.replace("\n0.0,", "\n#DIV/0!,"),
    "mostly text": "time,F3,F4,Cz,who,task,site\n" + lines("2024-01-01T12:00:0{t:.3f},{a},{b},{c},ann,rest,lab"),
    "units in headings": "time,F3 (mV),F4 [µV],Cz_V\n" + lines("{t},{a}e-3,{b},{c}e-6"),
    "a row of units": "time,F3,F4,Cz\ns,mV,uV,V\n" + lines("{t},{a}e-3,{b},{c}e-6"),
    "kHz": "# Sampling rate: 0.25 kHz\nF3,F4,Cz\n" + BARE,
    "R": '# fs = 250\n"F3" "F4" "Cz"\n' + lines('"{n}" {a} {b} {c}'),
    "muse": "timestamps,F3,F4,Cz,Marker0\n" + lines("1500000{t:.3f},{a},{b},{c},0"),
    "mind monitor": "TimeStamp,RAW_F3,RAW_F4,RAW_Cz,Battery,Elements\n"
    + lines("2024-01-01 12:00:0{t:.3f},{a},{b},{c},90")
    + "2024-01-01 12:00:00.237,,,,,/muse/elements/blink\n",
    "emotiv": "Time:250Hz,Epoch,F3,F4,Cz,Label,Flag\n" + lines("{t},0,{a},{b},{c},goose,"),
    "openbci": "%OpenBCI Raw EXG Data\n%Sample\xa0Rate = 250 Hz\nSample Index, F3, F4, Cz, Not\xa0Used, Not Used\n"
    + lines("{n}, {a}, {b}, {c},0,0"),
    "older emotiv": "title:rest, sampling:250, labels:COUNTER F3 F4 Cz GYROX MARKER, chan:6, units:emotiv\n"
    + lines("{n},{a},{b},{c},1700,0"),
    "half a last line": PLAIN + "0.24,-",
}
NAMELESS = {
    "older openbci": "%OpenBCI Raw EEG Data\n%Number of channels = 3\n%Sample Rate = 250.0 Hz\n"
    + lines("{n}, {a}, {b}, {c}, 0.01, {t}, 0.98, 12:00:0{t:.3f}, 1500000000{ms:03}"),
    "bare": BARE,
    "counter": lines("{n}\t{a}\t{b}\t{c}"),
    "pandas": ",0,1,2\n" + lines("{n},{a},{b},{c}"),
    "title": "My recording\n" + BARE.replace(",", " "),
    "spaces and decimal commas": BARE.replace(",", " ").replace(".", ","),
}


@pytest.mark.parametrize("form", [*SELF_DESCRIBING, *NAMELESS])
def test_each_export_gives_the_same_channels_rate_and_microvolts(form):
    file, data = read(NAMELESS[form], **HINTS) if form in NAMELESS else read(SELF_DESCRIBING[form])
    assert names(file.channels)[:3] == eeg_of(file) == list(NAMES)
    assert file.rate == 250
    np.testing.assert_allclose(data[:3], SIGNAL)


def test_a_file_that_cannot_tell_rate_names_or_unit_says_how_to_give_them():
    message = refusal(read, BARE)
    assert "dataset.rate=" in message and "dataset.channel_names=" in message
    volts = lines("{a},{b},{c}", SIGNAL * 1e-6)
    assert "Set dataset.unit" in refusal(read, volts, **HINTS)
    np.testing.assert_allclose(read(volts, unit="V", **HINTS)[1], SIGNAL)


@pytest.mark.parametrize(
    "content",
    [
        "time,F3,F4,Cz\n" + lines("{n},{a},{b},{c}"),
        "time (s),F3,F4,Cz\n" + lines("{ms},{a},{b},{c}"),
        "time,F3,F4,Cz\n" + lines("2024-01-01 12:{n:02}:00,{a},{b},{c}"),
        "# Sample rate: 1,000 Hz\nF3,F4,Cz\n" + BARE,
    ],
    ids=["count", "slow seconds", "slow clock", "thousands"],
)
def test_a_doubtful_rate_is_asked_for(content):
    assert "does not tell its sampling rate" in refusal(read, content)


@pytest.mark.parametrize("row", ["NaN,NaN,NaN", "n/a,,NA", "1,,", "inf,1,1"])
@pytest.mark.parametrize("place", [0, 30])
def test_a_sample_without_values_keeps_its_place(row, place):
    rows = BARE.splitlines()
    _, data = read("\n".join([*rows[:place], row, *rows[place:]]), **HINTS)
    assert not np.isfinite(data[:, place]).all()
    np.testing.assert_allclose(np.delete(data, place, axis=1), SIGNAL)


def test_gaps_empty_columns_and_a_contradicted_rate_are_reported():
    content = "# fs=500\ntime,F3,F4,Cz,Pz\n" + lines("{t},{a},{b},{c},") + lines("1{t},{a},{b},{c},")
    with pytest.raises(UserError, match=r"header says 500 Hz, and its time stamps say 250 Hz.\n.*dataset.rate=250"):
        read(content)
    read(content, findings := Findings(), rate=250)
    assert all(part in " ".join(findings.notes) for part in ("1 gap", "Pz is empty"))
    read(content, findings := Findings(), rate=500)
    assert "time stamps say 250 Hz" in " ".join(findings.warnings)


REFUSED = {
    "line 62, column F4: 'oops' is not a number": PLAIN + "0.24,1,oops,3\n",
    "line 2, column F4: 'oops' is not a number": "F3,F4,Cz\n1.5,oops,oops\n" + BARE,
    "line 1, column 1: '#DIV/0!' is not a number": "#DIV/0!,1,2\n" + BARE,
    "column F4: '(": "F3,F4,Cz\n" + lines("{a},({b}),{c}"),
    "line 62 has more than the 4 columns": PLAIN + "0.24,1,2,3,4\n",
    "could have a decimal mark or a thousands separator": "F3;F4;Cz\n" + lines("{a:.0f};{b:,.0f};{c:.0f}"),
    "line 61, column 2: 1.502 mixes": BARE.replace(",", ";").replace(".", ",") + "1;1.502;3\n",
    "3 names for 6 columns": "F3,F4,Cz\n" + BARE.replace(".", ","),
    "2 names for 3 columns": "F3,F4\n" + BARE,
    "one row for each sample": "1.5," * 3000,
    "found no rows of numbers": "F3,F4,Cz\n",
    "the file is empty": "",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_or_wrong_is_refused_with_line_and_cause(message):
    assert message in refusal(read, REFUSED[message], **HINTS)


@given(
    rows=st.lists(st.tuples(*[st.integers(-(10**7), 10**7)] * 3), min_size=1, max_size=20),
    style=st.sampled_from([(",", "."), (", ", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", "."), (" ", ",")]),
    header=st.booleans(),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_written_numbers_are_read_back(rows, style, header, end, encoding):
    separator, mark = style
    table = [NAMES] * header + [[f"{value / 100:.2f}".replace(".", mark) for value in row] for row in rows]
    _, data = read(end.join(map(separator.join, table)).encode(encoding), unit="uV", **HINTS)
    np.testing.assert_allclose(data, np.transpose(rows) / 100)


@given(
    st.sampled_from([text for text in (SELF_DESCRIBING | NAMELESS).values() if isinstance(text, str)]),
    st.integers(0, 150),
    st.integers(0, 2000),
    st.text('019.,;e-" \t\n#%naif\x1a\x0cé', max_size=12),
)
def test_a_damaged_export_gives_a_signal_or_a_message(text, start, length, junk):
    with suppress(UserError):
        file, data = read(text[:start] + junk + text[start + length :], **HINTS)
        assert data.shape == (len(file.channels), file.samples) and file.samples
        assert len([channel for channel in file.channels if channel.modality != "misc"]) == 3
