"""Events under scikit-learn's splitters, and what a notebook shows."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score, train_test_split

import mpppfw


@pytest.mark.parametrize(
    "rows", [3, -1, slice(2, 9, 3), [5, 1, 5, 5, 0], np.arange(24) % 5 == 0, np.array([7, 2], np.uint8), []]
)
def test_indexing_takes_whole_subjects_in_the_order_given(plain, rows):
    events, positions = plain.events, np.atleast_1d(np.arange(24)[rows])
    some = events[rows]
    assert some and len(some) == len(positions) and some.domain == events.domain
    for place, position in enumerate(positions):
        own, original = some.owner == place, events.owner == position
        assert (some.subjects[place], some.names[place]) == (
            events.subjects[position],
            events.names[position],
        )
        assert some.exposure[place] == events.exposure[position]
        np.testing.assert_array_equal(some.points[own], events.points[original])
        np.testing.assert_array_equal(some.marks.codes[own], events.marks.codes[original])


@pytest.mark.parametrize(("rows", "error"), [(24, IndexError), ([True], IndexError), ("001", TypeError)])
def test_a_wrong_index_says_how_to_choose_by_id(plain, rows, error):
    with pytest.raises(error, match="isin"):
        plain.events[rows]


def test_scikit_learn_splits_by_subject(either):
    events, model = either.events[::2], clone(either.model)
    folds = KFold(2, shuffle=True, random_state=0)
    train, test, _, ids = train_test_split(events, events.subjects, random_state=0)
    assert train.n_events + test.n_events == events.n_events and (test.subjects == ids).all()
    by_hand = [clone(model).fit(events[a]).score(events[b]) for a, b in folds.split(events.subjects)]
    np.testing.assert_allclose(cross_val_score(model, events, cv=folds), by_hand)
    search = GridSearchCV(model, {"n_clusters": [1, 4]}, cv=folds, error_score="raise").fit(events)
    assert search.best_params_ == {"n_clusters": 4} and len(search.predict(test)) == len(test)


def test_a_notebook_shows_tables_and_the_users_text_stays_text(make_table):
    table = make_table().rename(columns={"x": "<b>x"}).replace({"hit": "<script>"})
    events = replace(mpppfw.read_events(table, coords="<b>x", mark="made"), notes=("<i>",))
    model = mpppfw.PointProcessMixture(basis={"name": "bspline", "knots": 3}, n_jobs=1)
    assert "Not fitted" in model._repr_html_()
    pages = [shown._repr_html_() for shown in (events, model.fit(events), model.check(events), events[[]])]
    assert all("<table>" in page for page in pages) and "&lt;script&gt;" in pages[0] and "share_" in pages[1]
    assert not any(tag in page for page in pages for tag in ("<script>", "<b>", "<i>"))
