"""Splits, votes and the measures of accuracy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

from shapestats import Cohort, InputError, load_cohort
from shapestats.Logic.pga.evaluation import interval
from shapestats.Logic.pga.logic import PgaLogic
from shapestats.Logic.pga.neighbours import distances_by_group, vote
from shapestats.Logic.pga.settings import PgaSettings
from shapestats.Logic.pga.splits import choose_anchors, hold_outs
from support.pga import around_pole


def fit(points, columns, **settings):
    cohort = PgaLogic.unit_vectors(points).with_columns(columns)
    return PgaLogic(PgaSettings(**{"group": "group", "repeats": 10, "threads": 1, **settings})).run(cohort)


@given(st.lists(st.integers(2, 9), min_size=2, max_size=4), st.floats(0.05, 0.8), st.integers(0, 99))
def test_splits_are_stratified_and_keep_subjects_whole(sizes, share, seed):
    rows = [(f"g{g}", f"s{g}-{s}") for g, size in enumerate(sizes) for s in range(size) for _ in range(1 + s % 3)]
    groups, subjects = np.array([*rows, ("", "unknown")]).T
    anchors = choose_anchors(groups, subjects, 3, seed)
    for train, test in hold_outs(groups, subjects, anchors, share, 3, seed):
        assert sorted([*train, *test]) == list(range(len(rows)))
        assert not set(subjects[test]) & {*subjects[train], *subjects[anchors]}
        assert set(groups[train]) == set(groups[test]) == set(groups) - {""}


def test_votes_are_those_of_a_full_search(random):
    known, queries, groups = random.normal(size=(40, 3)), random.normal(size=(60, 3)), np.arange(40) % 3
    order = groups[np.argsort(cdist(queries, known), axis=1)]
    for count in (1, 4, 5, 50):
        expected = [max(near, key=near.count) for near in order[:, :count].tolist()]  # a tie goes to the nearest
        assert vote(distances_by_group(known, groups, 3, queries, count)).tolist() == expected


def test_the_interval_is_wilsons_until_the_splits_disagree():
    assert interval(np.full(9, 0.75), 40, 0.4) == pytest.approx(stats.binomtest(30, 40).proportion_ci(method="wilson"))
    assert interval(np.ones(9), 10, 0.4) == pytest.approx(stats.binomtest(10, 10).proportion_ci(method="wilson"))
    assert interval(np.array([0.5, 1.0] * 5), 40, 0.4)[0] < 0.5


def test_the_measures_follow_from_the_confusion_matrix(random):
    points = around_pole(random.normal(0, 0.1, (60, 4)) + 0.08 * (np.arange(60) < 20)[:, None])
    groups = {"group": ["AD"] * 20 + ["Control"] * 40}
    values = fit(points, groups).values
    (right, alarms), (missed, found) = values["ipga"]["confusion"]
    assert (values["ipga"]["positive"], right + alarms, missed + found) == ("AD", 120, 60)
    assert values["ipga"]["accuracy"] == pytest.approx((right + found) / 180)
    assert values["ipga"]["sensitivity"] == pytest.approx(found / 60)
    assert values["ipga"]["specificity"] == pytest.approx(right / 120)
    assert (values["chance"], values["hold_out"]["largest_group_share"]) == pytest.approx((5 / 9, 2 / 3))
    assert fit(points, groups, positive="Control").values["ipga"]["sensitivity"] == pytest.approx(right / 120)
    assert fit(points, groups, threads=2).values == values


def test_a_subjects_other_scans_do_not_give_its_group_away(random):
    points = around_pole(np.repeat(random.normal(0, 0.1, (40, 8)), 2, axis=0) + random.normal(0, 0.002, (80, 8)))
    groups = {"group": np.repeat(list("ab"), 40)}
    assert fit(points, groups).values["ipga"]["accuracy"] > 0.75
    honest = fit(points, groups | {"subject": np.arange(80) // 2})
    assert honest.values["ipga"]["accuracy"] < 0.62 and "does not reliably" in honest.headline


def test_subjects_with_a_specimen_in_each_group(random):
    points = around_pole(random.normal(0, 0.02, (12, 3)) + 0.2 * (np.arange(12) % 2)[:, None])
    values = fit(points, {"group": ["left", "right"] * 6, "subject": np.arange(12) // 2}).values
    assert values["ipga"]["confusion"] == [[20, 0], [0, 20]] and values["hold_out"]["subjects"] == 6


@pytest.mark.parametrize(
    ("groups", "settings", "message"),
    [
        ("aaaaaa", {}, "only 'a'"),
        ("aaaaab", {}, "too few subjects have 'b'"),
        ("aaabbb", {"positive": "c"}, "no group 'c'"),
        ("aaabbb", {"group": "sex"}, "no column 'sex'"),
        ("aaabbb", {"group": None, "positive": "a"}, "needs the column"),
    ],
)
def test_groups_that_cannot_be_tested(random, groups, settings, message):
    with pytest.raises(InputError, match=message):
        fit(around_pole(random.normal(0, 0.1, (6, 3))), {"group": list(groups)}, **settings)


def test_the_smallest_cohort_that_can_be_tested(random):
    cohort = Cohort.from_arrays(random.normal(size=(5, 4, 3)), columns={"group": [*"aabb", ""]})
    result = PgaLogic(PgaSettings(group="group", repeats=2, neighbours=9)).run(cohort)
    assert np.sum(result.values["pca"]["confusion"]) == 4 and result.values["count"] == 5
    assert any("not in its test: 1 specimen" in warning for warning in result.warnings)


def test_apes(shared, random):
    cohort = load_cohort(shared / "data" / "landmark-tables" / "apes.csv")
    logic = PgaLogic(PgaSettings(group="group", repeats=10, threads=1))
    values = logic.run(cohort).values
    assert values["ipga"]["accuracy"] > 0.65 and abs(values["ipga"]["accuracy"] - values["pga"]["accuracy"]) < 0.02
    pairs = {tuple(pair["groups"]): pair["accuracy"] for pair in values["ipga"]["pairs"]}
    assert len(pairs) == 15 and pairs["gorm", "panf"] > 0.97 > pairs["panf", "panm"]
    shuffled = logic.run(cohort.with_columns({"group": random.permutation(cohort.column("group"))})).values
    for method in ("ipga", "pga"):
        assert shuffled[method]["accuracy_interval"][0] < 1 / 6 < shuffled[method]["accuracy_interval"][1]
