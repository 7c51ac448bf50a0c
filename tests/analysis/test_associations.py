"""Clusters against the user's columns: SciPy's figures, honest p-values, and no ids among the findings."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mpppfw
from mpppfw.analysis.associations import _independence


@pytest.fixture
def roster(plain):
    model, rng = plain.model, np.random.default_rng(0)
    n, labels = len(model.labels_), model.labels_
    return pd.DataFrame(
        {
            "subject": model.subjects_,
            "name": plain.events.names,
            "exposure": plain.events.exposure,
            "seconds": 60 * plain.events.exposure,
            "nickname": [f"n{i}" for i in range(n)],
            "league_id": rng.permutation(1000)[:n],
            "side": np.where(labels == 0, "left", "right"),
            "height": rng.normal(180 + 20 * labels, 5),
            "born": pd.Timestamp("2000-01-01") + pd.to_timedelta(400 * labels + rng.permutation(n), "D"),
            "noise": np.where(np.arange(n) < 4, np.nan, rng.random(n)),
            "constant": 1,
            "empty": np.nan,
        }
    )


def test_each_other_column_gets_a_row_whatever_the_order_of_the_rows(plain, roster):
    found = plain.model.associations(roster.sample(frac=1, random_state=0)).set_index("column")
    assert set(found.index) == {"side", "height", "born", "noise", "constant", "empty"}
    assert found["effect"].is_monotonic_decreasing and found["effect"].between(0, 1).all()
    assert found.loc["side", "effect"] == pytest.approx(1) and found.loc["born", "p"] < 1e-4
    assert found.loc["noise", "n"] == 20 and found.loc["noise", "p"] > 0.05
    assert (found.loc[["constant", "empty"], "p"] == 1).all()
    heights = [roster["height"][plain.model.labels_ == k] for k in (0, 1)]
    assert found.loc["height", "p"] == pytest.approx(stats.kruskal(*heights).pvalue)
    pd.testing.assert_frame_equal(plain.model.associations(roster.set_index("subject")), found.reset_index())


def test_columns_that_were_read_with_the_events_follow_them(plain, roster, make_table, tmp_path):
    roster.to_csv(tmp_path / "roster.csv", index=False)
    keys = {"domain": plain.events.domain, "mark": "made", "name": "name"}
    events = mpppfw.read_events(make_table(), subjects=tmp_path / "roster.csv", **keys)
    assert events[[3, 0]].other_columns["side"].tolist() == roster["side"][[3, 0]].tolist()
    model = mpppfw.PointProcessMixture(**plain.model.get_params()).fit(events, start=plain.model.labels_)
    pd.testing.assert_frame_equal(model.associations(), model.associations(roster))
    phrases = {found.column: found.phrases for found in model._findings(events, 0, 0).associations}
    assert "side is left for 12 of its 12 members, against 50% of all subjects." in phrases["side"]
    assert phrases["noise"] == (None, None)


def test_a_column_that_cannot_be_read_is_named_and_stops_nothing(roster, make_table):
    events = mpppfw.read_events(make_table(), subjects=roster.assign(tags=[["a", "b"]] * len(roster)))
    assert "side" in events.other_columns and any("'tags'" in note for note in events.notes)


def test_a_full_table_gives_scipys_figures():
    table = np.array([[900, 500, 300], [400, 700, 350]])
    effect, p = _independence(table)
    assert effect == pytest.approx(stats.contingency.association(table), rel=0.01)
    assert p == pytest.approx(stats.chi2_contingency(table, lambda_="log-likelihood").pvalue)


def test_unrelated_columns_with_rare_levels_are_no_findings():
    rng, labels = np.random.default_rng(0), np.repeat(np.arange(6), [40, 20, 8, 2, 1, 1])
    values = np.repeat(np.arange(12), [30, 15, 10, 5, 3, 2, 2, 1, 1, 1, 1, 1])
    tables = (stats.contingency.crosstab(labels, rng.permutation(values)).count for _ in range(200))
    effects, p = np.array([_independence(table) for table in tables]).T
    assert 0.01 < np.mean(p < 0.05) < 0.09 and 0.4 < p.mean() < 0.6
    assert np.median(effects) < 0.05


def test_mistakes_are_named(plain, roster):
    for table, words in [
        (roster.drop(columns="subject"), "needs the subjects' ids"),
        (roster.assign(subject=roster["nickname"]), "none of the fitted subjects"),
        (pd.concat([roster, roster]), "repeats"),
        (None, "Give a table"),
    ]:
        with pytest.raises(mpppfw.InputError, match=words):
            plain.model.associations(table)
    with pytest.warns(mpppfw.MpppfwWarning, match="no row for 4 of the 24"):
        assert plain.model.associations(roster[4:])["n"].max() == 20
