import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpppfw
from mpppfw.numerics import band
from mpppfw.plugin.registry import installed

VERSION_1, VERSION_2 = (Path(__file__).with_name(f"version{version}") for version in (1, 2))


@pytest.fixture
def saved(plain, tmp_path):
    plain.model.save(tmp_path / "model.npz")
    return tmp_path / "model.npz"


def rewrite(path, change):
    with np.load(path) as stored:
        arrays = dict(stored)
    header = json.loads(arrays["header"].tobytes())
    change(header, arrays)
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    return path


def test_a_loaded_model_is_identical(case, tmp_path):
    model, path = case.model, tmp_path / "my model"
    model.save(path)
    assert list(tmp_path.iterdir()) == [path]
    loaded = mpppfw.load(str(path))
    assert vars(loaded).keys() == vars(model).keys()
    for name in vars(model).keys() - {"_result"}:
        np.testing.assert_equal(getattr(loaded, name), getattr(model, name), err_msg=name)
    for method in ("predict_proba", "score_samples", "typicality"):
        np.testing.assert_array_equal(
            getattr(loaded, method)(case.events), getattr(model, method)(case.events)
        )
    np.testing.assert_array_equal(
        loaded.intensity_interval(case.points), model.intensity_interval(case.points)
    )
    pd.testing.assert_frame_equal(loaded.sample([5]).to_frames()[0], model.sample([5]).to_frames()[0])
    for name, table in model.tables().items():
        pd.testing.assert_frame_equal(loaded.tables()[name], table, check_exact=True)


@pytest.mark.parametrize("name", ["plain", "rich"])
def test_version_1_models_open_for_ever(name):
    """Never regenerate these files: they stand for the models that users have saved."""
    model = mpppfw.load(VERSION_1 / f"{name}.npz")
    expected = json.loads((VERSION_1 / f"{name}.json").read_text())
    frame = pd.DataFrame(expected.pop("events"))
    coords = [axis.name for axis in model.domain_.axes]
    events = mpppfw.read_events(frame, coords=coords, domain=model.domain_)
    assert model.subjects_.tolist() == expected.pop("subjects")
    assert model.labels_.tolist() == expected.pop("labels")
    assert model.marks_ == expected.pop("marks")
    for method, values in expected.items():
        given = events if method in ("predict_proba", "score_samples") else frame[coords].head(4)
        np.testing.assert_allclose(getattr(model, method)(given), values, rtol=1e-4, err_msg=method)


@pytest.mark.parametrize("name", ["varying", "varying_windows", "identical_windows"])
def test_version_2_models_open_for_ever(name):
    """Never regenerate these either."""
    model = mpppfw.load(VERSION_2 / f"{name}.npz")
    expected = json.loads((VERSION_2 / f"{name}.json").read_text())
    frame, reading = pd.DataFrame(expected.pop("events")), expected.pop("reading")
    events = mpppfw.read_events(frame, coords=["x", "y"], domain=model.domain_, **reading)
    for attribute in ("subjects", "labels", "marks", "members"):
        np.testing.assert_equal(getattr(model, f"{attribute}_"), expected.pop(attribute))
    np.testing.assert_allclose(model.embedding_, expected.pop("embedding"), rtol=1e-6)
    for method, values in expected.items():
        given = events if method in ("predict_proba", "score_samples", "transform") else frame[["x", "y"]][:4]
        np.testing.assert_allclose(
            getattr(model, method)(given), values, rtol=1e-4, atol=1e-7, err_msg=method
        )


def test_the_file_does_not_depend_on_the_engines_padding(plain, saved, monkeypatch):
    narrow, before = band.width_for, saved.read_bytes()
    monkeypatch.setattr(band, "width_for", lambda reach: 2 * narrow(reach))
    loaded = mpppfw.load(saved)
    np.testing.assert_allclose(loaded.score_samples(plain.events), plain.model.score_samples(plain.events))
    loaded.save(saved)
    assert saved.read_bytes() == before


def test_the_fits_parameters_are_saved_and_not_later_ones(plain, tmp_path):
    basis = installed().create("basis", {"name": "bspline", "knots": 2})
    model = mpppfw.PointProcessMixture(
        basis=basis, n_clusters=np.int64(1), random_state=np.random.default_rng(0)
    )
    model.fit(plain.events).set_params(shape_only=True).save(tmp_path / "m")
    loaded = mpppfw.load(tmp_path / "m")
    assert (loaded.shape_only, loaded.n_clusters, loaded.random_state, loaded.basis["knots"]) == (
        False,
        1,
        None,
        2,
    )
    assert (
        loaded.score(plain.events)
        == model.score(plain.events)
        == loaded.fit(plain.events).score(plain.events)
    )


def unregistered(kind, name):
    @dataclass(frozen=True)
    class Mine(type(installed().create(kind, name))):
        pass

    return Mine()


@pytest.mark.parametrize(("part", "name"), [("basis", "bspline"), ("mark", "categorical")])
def test_an_unregistered_basis_or_mark_cannot_be_saved(kind, tmp_path, part, name):
    model = mpppfw.PointProcessMixture(n_clusters=1, **{part: unregistered(part, name)}).fit(
        kind("generic").events
    )
    with pytest.raises(mpppfw.InputError, match=f"its {part}, Mine, is not a registered plugin"):
        model.save(tmp_path / "m")
    assert not list(tmp_path.iterdir())


def test_the_prior_and_the_optimizer_are_needed_only_to_fit(kind, tmp_path):
    events, parts = kind("generic").events, {"prior": "pspline", "optimizer": "newton"}
    model = mpppfw.PointProcessMixture(
        n_clusters=1, **{part: unregistered(part, n) for part, n in parts.items()}
    )
    model.fit(events).save(tmp_path / "m")
    loaded = mpppfw.load(tmp_path / "m")
    assert loaded.score(events) == model.score(events)
    with pytest.raises(mpppfw.InputError, match="unregistered Mine"):
        loaded.fit(events)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda h, a: a.update(format_version=np.int64(3)), "version 3.*Upgrade"),
        (lambda h, a: a.pop("format_version"), "not an mpppfw model"),
        (
            lambda h, a: h["basis"].update(name="wavelet", package="waves"),
            "basis=wavelet, from the package waves",
        ),
        (lambda h, a: h["basis"]["options"].update(twist=1), "refuses the options"),
        (lambda h, a: h["basis"]["options"].update(knots=4), "damaged.*means"),
        (lambda h, a: h["subjects"].pop(), "damaged.*of shape"),
        (lambda h, a: h["domain"].update(axes=[]), "damaged"),
        (lambda h, a: a.update(weights=a["weights"] * 2), "damaged.*weights"),
        (lambda h, a: a.update(rates=a["rates"] * np.nan), "damaged.*not finite"),
        (lambda h, a: a.update(precisions=-a["precisions"]), "damaged.*positive definite"),
        (lambda h, a: a.update(diagonals=a["diagonals"] * 100), "damaged.*diagonal"),
        (lambda h, a: a.update(means=a["means"].astype(object)), "damaged.*object"),
    ],
)
def test_unusable_files_say_why(saved, change, words):
    with pytest.raises(mpppfw.InputError, match=words):
        mpppfw.load(rewrite(saved, change))


def test_every_entry_is_required_and_checked(saved):
    original = saved.read_bytes()
    with np.load(saved) as stored:
        names, keys = set(stored) - {"header"}, set(json.loads(stored["header"].tobytes())) - {"written_by"}
    changes = [lambda h, a, name=name: a.pop(name) for name in names]
    changes += [lambda h, a, name=name: a.update({name: a[name][None]}) for name in names]
    changes += [lambda h, a, key=key: h.pop(key) for key in keys]
    for change in changes:
        saved.write_bytes(original)
        with pytest.raises(mpppfw.InputError, match=saved.name):
            mpppfw.load(rewrite(saved, change))


def test_truncation_and_bit_rot_never_give_a_wrong_model(plain, saved):
    original, rng = saved.read_bytes(), np.random.default_rng(0)
    for size in (0, 1, 30, len(original) // 2, len(original) - 1):
        saved.write_bytes(original[:size])
        with pytest.raises(mpppfw.InputError, match="truncated"):
            mpppfw.load(saved)
    for place in np.r_[rng.integers(len(original), size=10), -rng.integers(1, 900, 30)]:
        rotten = bytearray(original)
        rotten[place] ^= 1 << rng.integers(8)
        saved.write_bytes(rotten)
        try:
            loaded = mpppfw.load(saved)
        except mpppfw.InputError:
            continue
        np.testing.assert_array_equal(loaded.intensity(plain.points), plain.model.intensity(plain.points))


def test_other_files(tmp_path):
    (tmp_path / "events.csv").write_text("subject,x\n")
    np.save(tmp_path / "array.npy", np.ones(3))
    for name, words in {
        "events.csv": "not an",
        "array.npy": "not an",
        "absent": "Cannot read",
        ".": "Cannot read",
    }.items():
        with pytest.raises(mpppfw.InputError, match=words):
            mpppfw.load(tmp_path / name)
