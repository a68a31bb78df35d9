import pickle
import struct
from pathlib import Path

import numpy as np
import pytest

from eegbench.core.text import words
from eegbench.datasets.deap import Deap
from eegbench.features.cache import CacheReader
from eegbench.formats.safe_pickle import load_arrays
from tests.datasets.files import names, refusal, trials_of, write_mat
from tests.support import prepared

GENEVA = words("""
    Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2
""")
DATA = np.random.default_rng(0).normal(0, 10, (3, 40, 384 + 128))
RATINGS = np.array([[1, 9, 2, 7], [5, 4.99, 6, 7], [5.01, 5, 8, 3]])
ARRAYS = {"labels": RATINGS, "data": DATA}


def python2_protocol_0(arrays):
    """Assemble what Python 2's cPickle writes: the bytes of an array are an escaped `str`."""
    out = b"(dp1\n"
    for key, array in arrays.items():
        shape = b"".join(b"I%d\n" % length for length in array.shape)
        out += b"S'%s'\np2\ncnumpy.core.multiarray\n_reconstruct\np3\n(cnumpy\nndarray\np4\n" % key.encode()
        out += b"(I0\ntS'b'\ntRp5\n(I1\n(" + shape + b"tcnumpy\ndtype\np6\n(S'f8'\nI0\nI1\ntRp7\n"
        out += b"(I3\nS'<'\nNNNI-1\nI-1\nI0\ntbI00\nS" + repr(array.tobytes())[1:].encode() + b"\ntbs"
    return out + b"."


def python2_protocol_2(arrays):
    """The same with SHORT_BINSTRING and BINSTRING, which Python 3 never writes, and in Fortran order."""
    out = b"\x80\x02}q\x01("
    for key, array in arrays.items():
        shape, content = b"".join(b"M" + struct.pack("<H", n) for n in array.shape), array.tobytes("F")
        out += b"U%c%sq\x02cnumpy.core.multiarray\n_reconstruct\nq\x03cnumpy\nndarray\nq\x04" % (len(key), key.encode())
        out += b"K\x00\x85U\x01b\x87Rq\x05(K\x01(" + shape + b"tcnumpy\ndtype\nq\x06U\x02f8K\x00K\x01\x87Rq\x07"
        out += b"(K\x03U\x01<NNNJ\xff\xff\xff\xffJ\xff\xff\xff\xffK\x00tb\x88T"
        out += struct.pack("<i", len(content)) + content + b"tb"
    return out + b"u."


def write_dat(content=None, name="s01.dat", **arrays):
    path = Path("d/data_preprocessed_python", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(python2_protocol_2(ARRAYS | arrays) if content is None else content)
    return path


def deap(baseline="drop"):
    return Deap(root="d", target="valence", threshold=5, tie="low", baseline=baseline)


@pytest.mark.filterwarnings("ignore:numpy.core", "ignore:dtype")
@pytest.mark.parametrize("assemble", [python2_protocol_0, python2_protocol_2])
def test_the_assembled_pickles_are_true_ones(assemble):
    np.testing.assert_array_equal(pickle.loads(assemble(ARRAYS), encoding="latin1")["data"], DATA)
    with pytest.raises(UnicodeDecodeError):
        pickle.loads(assemble(ARRAYS))


@pytest.mark.parametrize("form", [python2_protocol_0, python2_protocol_2, 2, 3, 4, 5, "5", "7.3"])
def test_every_container_gives_the_same_trials(form):
    if isinstance(form, str):
        write_mat("d/data_preprocessed_matlab/s01.mat", ARRAYS, form)
    else:
        write_dat(form(ARRAYS) if callable(form) else pickle.dumps(ARRAYS, form))
    trials, _ = trials_of(deap())
    np.testing.assert_array_equal([trial.data for trial in trials], DATA[:, :, 384:])
    assert trials[0].ratings == {"valence": 1, "arousal": 9, "dominance": 2, "liking": 7}
    assert (trials[0].subject, trials[0].rate, trials[0].baseline) == ("1", 128, None)
    assert names(trials[0].channels[:32]) == [name.upper() for name in GENEVA]
    peripheral = ["eog", "eog", "emg", "emg", "gsr", "resp", "ppg", "temperature"]
    assert [channel.modality for channel in trials[0].channels] == ["eeg"] * 32 + peripheral


@pytest.mark.parametrize(
    "content",
    [
        b"cos\nmkdir\n(S'ran'\ntR.",
        b"\x80\x04\x8c\x02os\x8c\x05mkdir\x93\x8c\x03ran\x85R.",
        b"(S'ran'\nios\nmkdir\n.",
        b"cnumpy\nsave\n(S'ran'\nI1\ntR.",
    ],
)
def test_a_pickle_that_names_another_global_is_refused_and_nothing_runs(content):
    assert "Nothing was run" in refusal(load_arrays, write_dat(content))
    assert not list(Path().glob("ran*"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps({"data": np.array([None])}), "only numbers are allowed"),
        (pickle.dumps([RATINGS]), "does not hold a dict"),
        (pickle.dumps({"data": DATA}), "no array called labels"),
        (pickle.dumps(ARRAYS | {"data": DATA[:, :32]}), "data has shape (3, 32, 512)"),
        (pickle.dumps(ARRAYS | {"labels": RATINGS[:2]}), "labels has shape (2, 4)"),
        (pickle.dumps(ARRAYS)[:5000], "cut short"),
        (b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_structure_is_refused(content, message):
    write_dat(content)
    assert message in refusal(trials_of, deap())


def test_a_trial_whose_rating_is_no_number_is_left_out_and_counted():
    write_dat(labels=np.where(RATINGS == 5, np.nan, RATINGS))
    data, findings = prepared("dataset=deap", "dataset.root=d")
    assert [(trial.number, trial.label) for trial in data.trials] == [(1, "low"), (3, "high")]
    assert "1 trial without a rating of valence" in " ".join(findings.warnings)


@pytest.mark.parametrize(
    ("settings", "labels"),
    [
        ([], {1: "low", 2: "low", 3: "high"}),
        (["dataset.tie=high"], {1: "low", 2: "high", 3: "high"}),
        (["dataset.tie=drop", "dataset.target=arousal"], {1: "high", 2: "low"}),
        (["dataset.threshold=7.5", "dataset.target=dominance"], {1: "low", 2: "low", 3: "high"}),
    ],
)
def test_target_threshold_and_tie_give_the_classes(settings, labels):
    write_dat()
    data, _ = prepared("dataset=deap", "dataset.root=d", *settings)
    assert {trial.number: trial.label for trial in data.trials} == labels
    assert data.recipe.bands == {"theta": (4, 8), "alpha": (8, 14), "beta": (14, 31), "gamma": (31, 45)}


def test_subtracting_the_baseline_leaves_the_log_of_the_gain():
    second = DATA[:, :, :128]
    write_dat(data=np.concatenate([second, second, second, 3 * second], axis=2))
    data, _ = prepared("dataset=deap", "dataset.root=d", "dataset.baseline=subtract")
    np.testing.assert_allclose(CacheReader().windows(data.trials[0]), np.full((1, 32, 4), np.log(3)), atol=1e-4)


def test_ratings_outside_the_scale_are_reported():
    write_dat(labels=RATINGS - 0.5)
    assert any("1 rating outside the scale of 1 to 9" in text for text in trials_of(deap())[1].warnings)


def test_subjects_keep_their_numbers_and_a_broken_link_is_named():
    for name in ("s10.dat", "s02.dat", "._s03.dat"):
        write_dat(name=name)
    assert prepared("dataset=deap", "dataset.root=d")[0].subjects == ["2", "10"]
    Path("d/s04.dat").symlink_to("gone")
    assert "s04.dat is a link" in refusal(trials_of, deap())
