"""New events are held to what the model was fitted with."""

import json

import numpy as np
import pandas as pd
import pytest

from mpppfw import InputError, MpppfwWarning, PointProcessMixture, load, read_events
from mpppfw.cli.main import main
from mpppfw.data.conform import are_choices

WHO = np.repeat(np.arange(12), np.tile([20, 200], 6))
EVENTS = pd.DataFrame({"subject": WHO, "x": np.random.default_rng(0).random(len(WHO))})
SUBJECTS = pd.DataFrame({"subject": range(12), "minutes": 10.0})


def fitted(table=EVENTS, shape_only=False, **keys):
    model = PointProcessMixture(basis={"name": "bspline", "knots": 3}, shape_only=shape_only, n_jobs=1)
    return model.fit(read_events(table, **{"domain": [0, 1]} | keys), start=np.arange(12) % 2)


def test_a_missing_exposure_is_refused():
    model = fitted(subjects=SUBJECTS, exposure="minutes")
    for method in (model.predict, model.score, model.typicality, model.tables):
        with pytest.raises(InputError, match="exposure in column 'minutes'"):
            method(read_events(EVENTS))
    assert (model.predict(read_events(EVENTS, subjects=SUBJECTS, exposure="minutes")) == model.labels_).all()
    assert len(set(model.predict(read_events(EVENTS, exposure=False)))) == 1
    fitted(shape_only=True, subjects=SUBJECTS, exposure="minutes").predict(read_events(EVENTS))


def test_an_ignored_exposure_stays_ignored():
    table = EVENTS.assign(exposure=1000.0)
    model = fitted(table, exposure=False)
    with pytest.warns(MpppfwWarning, match="ignored too"):
        assert (model.predict(read_events(table)) == model.labels_).all()


def test_a_missing_origin_is_refused_and_a_missing_count_or_window_is_told():
    table = EVENTS.assign(zero=0.0, n=2, stop=1.0)
    model = fitted(table, origin={"x": "zero"}, count="n", window={"x": ["zero", "stop"]}, step=False)
    with pytest.raises(InputError, match="own zero"):
        model.predict(read_events(EVENTS))
    with pytest.warns(MpppfwWarning) as caught:
        model.predict(read_events(EVENTS, origin=False))
    assert ["count=" in str(caught[0].message), "window=" in str(caught[1].message)] == [True, True]


def test_events_outside_are_dropped_as_in_the_fit(tmp_path):
    wider = pd.concat([EVENTS, pd.DataFrame({"subject": [0], "x": [1.1]})])
    with pytest.raises(InputError, match="outside the model's domain"):
        fitted().predict(read_events(wider))
    fitted(outside="drop").save(tmp_path / "model.npz")
    model = load(tmp_path / "model.npz")
    with pytest.warns(MpppfwWarning, match="left out"):
        scores = model.score_samples(read_events(wider))
    np.testing.assert_allclose(scores, model.score_samples(read_events(EVENTS)))


def test_a_game_clock_is_not_taken_for_hours():
    table = EVENTS.assign(x=[f"0:{second:02}" for second in (60 * EVENTS.x).astype(int)])
    model = fitted(table, date_format="%M:%S", outside="drop")
    with pytest.raises(InputError, match="date_format='%M:%S'"):
        model.predict(read_events(table))
    assert (
        model.predict(read_events(table, date_format="%M:%S", domain=model.domain_)) == model.labels_
    ).all()


def test_the_command_line_takes_over_the_choices_unless_told_otherwise(tmp_path):
    table = EVENTS.assign(x=EVENTS.x.mask(EVENTS.index < 3, -9).mask(EVENTS.index == 9, 1.1), trial=1)
    keys = {"outside": "drop", "missing": "drop", "na_values": {"x": -9}, "subject": ["subject", "trial"]}
    table.to_excel(tmp_path / "old.xlsx", sheet_name="2024")
    fitted(tmp_path / "old.xlsx", sheet="2024", **keys).save(tmp_path / "model.npz")
    table.to_csv(tmp_path / "new.csv")
    table.to_excel(tmp_path / "new.xlsx", sheet_name="2025")
    for name in ("new.csv", "new.xlsx"):
        command = ["predict", str(tmp_path / "model.npz"), str(tmp_path / name), f"out={tmp_path}/{name}s"]
        assert main([*command, "data.outside=error"]) == 2
        assert main(command) == 0
        summary = json.loads((tmp_path / f"{name}s" / "summary.json").read_text())
        assert (summary["dropped"], summary["warnings"]) == ({"missing": 3, "outside": 1}, [])


def test_a_model_file_cannot_name_a_table_to_read():
    assert are_choices({"outside": "drop", "exposure": False})
    assert not are_choices({"subjects": "other.csv"})
