import itertools

import pytest
import torch

from eegbench.core.errors import UserError
from eegbench.electrodes.montage import standard_positions
from eegbench.electrodes.pairs import feature_rows
from eegbench.electrodes.regions import region, region_tags
from eegbench.features.layout import Layout
from tests.literal import mvgt as literal
from tests.models.building import (
    SEED,
    assert_equals_literal,
    build_model,
    changes_the_result,
    described,
    layout,
    perturbed,
    random_batch,
    without_gradient,
)

SMALL = {"width": 12, "bases": 6, "layers": 2, "heads": 2, "feedforward": 10, "recycling": 2}
SWITCHES = ("centrality", "region_encoding", "structure_bias")
ABLATIONS = [
    *(dict.fromkeys(off, False) for count in range(4) for off in itertools.combinations(SWITCHES, count)),
    {"inverted": False},
]

TEMPORAL = ["FT7 T7 TP7", "FT8 T8 TP8"]
BEHIND_THE_FRONT = [
    "C5 C3 C1 CZ C2 C4 C6",
    "CP5 CP3 CP1 CPZ CP2 CP4 CP6",
    "P7 P5 P3 P1 PZ P2 P4 P6 P8",
    "PO7 PO5 PO3 POZ PO4 PO6 PO8",
    "CB1 O1 OZ O2 CB2",
    *TEMPORAL,
]
FRONT_BY_SIDE = ["FP1 AF3", "FP2 AF4", "F7 F5 F3 F1", "F2 F4 F6 F8", "FC5 FC3 FC1", "FC2 FC4 FC6"]
REGIONS = {
    "lobe": [
        "FP1 FPZ FP2 AF3 AF4 F7 F5 F3 F1 FZ F2 F4 F6 F8",
        "FC5 FC3 FC1 FCZ FC2 FC4 FC6 C5 C3 C1 CZ C2 C4 C6",
        "CP5 CP3 CP1 CPZ CP2 CP4 CP6 P7 P5 P3 P1 PZ P2 P4 P6 P8",
        "PO7 PO5 PO3 POZ PO4 PO6 PO8 CB1 O1 OZ O2 CB2",
        *TEMPORAL,
    ],
    "general": [
        "FP1 FPZ FP2",
        "AF3 AF4",
        "F7 F5 F3 F1 FZ F2 F4 F6 F8",
        "FC5 FC3 FC1 FCZ FC2 FC4 FC6",
        *BEHIND_THE_FRONT,
    ],
    "frontal": [*FRONT_BY_SIDE, "FPZ FZ FCZ", *BEHIND_THE_FRONT],
    "hemisphere": [
        *FRONT_BY_SIDE,
        *("C5 C3 C1", "C2 C4 C6"),
        *("CP5 CP3 CP1", "CP2 CP4 CP6"),
        *("P7 P5 P3 P1", "P2 P4 P6 P8"),
        *("PO7 PO5 PO3 CB1 O1", "PO4 PO6 PO8 O2 CB2"),
        *TEMPORAL,
        "FPZ FZ FCZ CZ CPZ PZ POZ OZ",
    ],
}


def small(**settings):
    return perturbed(build_model("mvgt", layout(windows=3), **{**SMALL, **settings}))


@pytest.mark.parametrize("training", [False, True], ids=["eval", "train"])
@pytest.mark.parametrize("settings", [*ABLATIONS, {"regions": "lobe"}, {"heads": 3}], ids=described)
def test_mvgt_equals_the_papers_equations(settings, training):
    assert_equals_literal(small(**settings).train(training), literal)


def test_mvgt_equals_the_papers_equations_at_the_papers_size():
    assert_equals_literal(perturbed(build_model("mvgt", layout(SEED, windows=5))), literal, samples=2)


@pytest.mark.parametrize(
    "change",
    [*({switch: False} for switch in (*SWITCHES, "inverted")), {"recycling": 1}, {"dropout": 0}],
    ids=described,
)
def test_each_switch_changes_the_result(change):
    assert changes_the_result("mvgt", layout(windows=3), SMALL, change)


@pytest.mark.parametrize(("one", "other"), list(itertools.combinations(REGIONS, 2)))
def test_each_region_scheme_gives_another_result(one, other):
    assert changes_the_result("mvgt", layout(windows=3), {**SMALL, "regions": one}, {"regions": other})


@pytest.mark.parametrize("settings", ABLATIONS, ids=described)
def test_every_parameter_gets_a_gradient(settings):
    assert without_gradient(small(**settings)) == []


@pytest.mark.parametrize(("scheme", "count"), [("lobe", 6), ("general", 11), ("frontal", 14), ("hemisphere", 17)])
def test_regions_on_seed_are_the_documented_ones(scheme, count):
    tags = build_model("mvgt", layout(SEED), **SMALL, regions=scheme).tags.tolist()
    found = {frozenset(name for name, own in zip(SEED, tags, strict=True) if own == tag) for tag in tags}
    assert found == {frozenset(names.split()) for names in REGIONS[scheme]}
    assert sorted(set(tags)) == list(range(count))


@pytest.mark.parametrize("scheme", REGIONS)
def test_every_10_05_name_falls_in_one_of_seeds_regions(scheme):
    assert {region(site, scheme) for site in standard_positions()} == {region(site, scheme) for site in SEED}


def test_an_asymmetry_row_takes_its_left_electrodes_region_and_position():
    rows = feature_rows("dasm", layout(SEED).rows)
    left = [row.name.partition("-")[0] for row in rows]
    model = build_model("mvgt", Layout(rows, ("a", "b"), 1, 5), **SMALL, regions="hemisphere")
    assert model.tags.tolist() == region_tags(left, "hemisphere")
    assert torch.equal(model.structure.distance, build_model("mvgt", layout(left), **SMALL).structure.distance)


def test_distances_are_in_decimetres():
    ear_to_ear = build_model("mvgt", layout(("T7", "T8")), **SMALL).structure.distance[0, 1]
    assert 1.4 < ear_to_ear < 1.9


def test_a_basis_of_zero_width_stays_finite():
    model = small()
    model.structure.deviation.data.zero_()
    assert model(random_batch(model).x).isfinite().all()


def test_the_picture_shows_the_mean_attention_of_the_last_pass():
    model = small().eval()
    batch = random_batch(model)
    expected = torch.stack([torch.stack(heads).mean(1) for heads in literal.encode(model, batch.x)[1]])
    torch.testing.assert_close(model.explain(batch, batch)["attention"], expected)


def test_heads_that_do_not_divide_the_width_are_refused():
    with pytest.raises(UserError, match=r"model\.heads=5"):
        small(heads=5)
