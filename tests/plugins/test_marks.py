import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpppfw_plugins import Binned, Categorical, Continuous, Unmarked

from mpppfw import InputError, MpppfwWarning
from mpppfw.plugin.registry import installed


def words(*values):
    return np.array(values, dtype=object)


def learn(mark, column):
    return mark.learn(*np.unique(column, return_counts=True))


@pytest.mark.parametrize("mark", [Categorical(), Unmarked()])
def test_no_marks_give_one_channel(mark):
    assert list(learn(mark, []).channels()) == ["all"]


@pytest.mark.parametrize("mark", [Binned(), Continuous(), Categorical(levels=(0, 1))])
def test_no_marks_ask_for_the_column(mark):
    with pytest.raises(InputError, match=r"data\.mark"):
        learn(mark, [])


@pytest.mark.parametrize("column", [[0, 1], [False, True], [0.5, 1.0], words("007", "1", "true")])
def test_levels_keep_their_type_through_json(column):
    saved = json.dumps(installed().describe("mark", learn(Categorical(), column)))
    assert repr(list(installed().create("mark", json.loads(saved)).channels())) == repr(list(column))


@pytest.mark.parametrize(
    ("levels", "values", "expected"),
    [
        ((1, 0), np.array([0.0, 1.0]), [1, 0]),
        (("car theft", "murder"), words(" Murder", "Car  THEFT "), [1, 0]),
        ((False, True), words("TRUE", "0"), [1, 0]),
        (("1", "other"), np.array([1]), [0]),
        (("007", "7", "A", "a"), words("7", "007", "a", "A"), [1, 0, 3, 2]),
    ],
)
def test_other_spellings_find_their_level(levels, values, expected):
    assert Categorical(levels).encode(values)[0].tolist() == expected


def test_an_unseen_or_ambiguous_level_is_explained():
    with pytest.raises(InputError, match="holds 'blocked', but the model's levels are 'made', 'missed'"):
        Categorical(("made", "missed")).encode(words("blocked", "made"))
    with pytest.raises(InputError, match="holds ' a'"):
        Categorical(("A", "a")).encode(words(" a"))


@pytest.mark.parametrize("column", [np.arange(257), np.arange(45, 83) / 10])
def test_measurements_are_steered_away_from_categorical(column):
    with pytest.raises(InputError, match="mark=binned or mark=continuous"):
        learn(Categorical(), column)


def test_categorical_takes_many_levels_and_listed_fractions():
    assert len(learn(Categorical(), np.arange(256.0)).channels()) == 256
    sizes = np.arange(45, 83) / 10
    assert len(learn(Categorical(tuple(sizes.tolist())), sizes).channels()) == 38


def test_bins_are_quantiles():
    column = np.random.default_rng(0).exponential(size=1000)
    binned = learn(Binned(bins=5), column)
    np.testing.assert_allclose(binned.edges, np.quantile(column, [0.2, 0.4, 0.6, 0.8], method="higher"))
    assert np.bincount(binned.encode(column)[0]).tolist() == [200] * 5


def test_a_heavy_tie_fills_one_bin():
    column = np.r_[np.zeros(700), np.arange(1, 301)]
    assert np.bincount(learn(Binned(), column).encode(column)[0]).tolist() == [700, 100, 100, 100]


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(1, 1000), min_size=6, max_size=12), st.integers(1, 6))
def test_no_bin_is_empty_whatever_the_ties(counts, bins):
    values = np.arange(len(counts)) / 7
    binned = Binned(bins=bins).learn(values, np.array(counts))
    assert set(binned.encode(values)[0]) == set(range(bins))
    assert len(binned.channels()) == bins


def test_fewer_values_than_bins_warns():
    with pytest.warns(MpppfwWarning, match="2 distinct marks"):
        assert learn(Binned(), [0, 1]).channels() == ["below 1", "from 1"]


@pytest.mark.parametrize("edges", [(5, 6), (4.5, 5, 6, 8.2), (0, 5, 6, 10), (-np.inf, 5, 6, np.inf)])
def test_edges_may_be_cuts_or_a_histograms(edges):
    column = np.array([4.5, 4.9, 5.0, 5.9, 6.0, 8.2])
    binned = learn(Binned(edges=edges), column)
    assert binned.channels() == ["below 5", "[5, 6)", "from 6"]
    assert (
        np.bincount(binned.encode(column)[0]).tolist() == np.histogram(column, [4.5, 5, 6, 8.2])[0].tolist()
    )


def test_close_edges_get_distinct_labels():
    assert len(set(Binned(edges=(1e9, 1e9 + 1, 1e9 + 2)).channels())) == 4


def test_a_rounded_mark_gets_half_a_step_on_each_side():
    mark = learn(Continuous(), [4.5, 4.6, 8.2])
    np.testing.assert_allclose(mark.range, (4.45, 8.25))
    assert mark.encode(np.array([5]))[1].tolist() == [[5.0]]


def test_new_marks_beyond_the_range_go_to_its_edge_with_a_warning():
    with pytest.warns(MpppfwWarning, match=r"wider mark\.range"):
        assert Continuous((0, 1)).encode(np.array([-1, 0.5, 2]))[1].ravel().tolist() == [0, 0.5, 1]


def test_a_periodic_mark_wraps():
    angles = np.array([-90, 45, 370])
    mark = learn(Continuous((0, 360), periodic=True), angles)
    assert mark.axes()[0].periodic
    assert mark.encode(angles)[1].ravel().tolist() == [270, 45, 10]


@pytest.mark.parametrize(
    ("spec", "column", "message"),
    [
        ({"name": "binned"}, words("1.5", "n/a"), "holds 'n/a'"),
        ({"name": "binned", "bins": 0}, [1], "mark.bins is 0"),
        ({"name": "binned", "edges": [2, 1]}, [1], "ascending"),
        ({"name": "binned", "edges": [50]}, [1, 2], "run from 1 to 2"),
        ({"name": "continuous"}, [True, False], "mark=categorical"),
        ({"name": "continuous"}, [3, 3], "mark=none"),
        ({"name": "continuous"}, [3, np.inf], "finite"),
        ({"name": "continuous", "range": [0, 1]}, [0.5, 2, 2], "2 events have a mark outside"),
        ({"name": "continuous", "range": [1, 0]}, [1], "low below high"),
        ({"name": "continuous", "periodic": True}, [1], "mark.range"),
        ({"name": "categorical", "levels": [1, 1.0]}, [1], "repeats"),
        ({"name": "categorical", "levels": [1]}, [1, 2], "holds 2"),
    ],
)
def test_bad_marks_and_options_name_the_remedy(spec, column, message):
    with pytest.raises(InputError, match=message):
        learn(installed().create("mark", spec), column)
