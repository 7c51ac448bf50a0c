"""The embedding, and who lies close to whom in it."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.neighbors import NearestNeighbors

import mpppfw


def test_neighbours_are_the_nearest_others_also_after_loading(either, tmp_path):
    model = either.model
    model.save(tmp_path / "model.npz")
    distances, rows = NearestNeighbors(n_neighbors=10).fit(model.embedding_).kneighbors()
    found = model.neighbours(model.subjects_[7])
    assert list(found) == ["subject", "distance"]
    assert found["subject"].tolist() == model.subjects_[rows[7]].tolist()
    np.testing.assert_allclose(found["distance"], distances[7])
    pd.testing.assert_frame_equal(mpppfw.load(tmp_path / "model.npz").neighbours(model.subjects_[7]), found)
    assert (either.events.truth[rows[:, 0]] == either.events.truth).mean() > 0.9


def test_a_subjects_place_depends_on_its_own_events_alone(either, tmp_path):
    either.model.save(tmp_path / "model.npz")
    for model in (either.model, mpppfw.load(tmp_path / "model.npz")):
        np.testing.assert_allclose(model.transform(either.events), model.embedding_, atol=1e-8)
        np.testing.assert_allclose(
            model.transform(either.events[[9, 2]]), model.embedding_[[9, 2]], atol=1e-8
        )


def test_fit_transform_gives_the_embedding(either):
    np.testing.assert_array_equal(clone(either.model).fit_transform(either.events), either.model.embedding_)


def test_a_name_will_do_and_mistakes_are_named(plain):
    assert plain.model.neighbours("Zoë 3", n=99).equals(plain.model.neighbours("003", n=23))
    with pytest.raises(mpppfw.InputError, match="Did you mean 'Zoë 3'"):
        plain.model.neighbours("Zoe 3")
    with pytest.raises(mpppfw.InputError, match="n is 0"):
        plain.model.neighbours("003", n=0)
