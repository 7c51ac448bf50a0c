"""The report on members that vary, against the way in which they were made to vary."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mpppfw.estimator import result_of
from mpppfw.plots import write_report
from mpppfw.report.grid import Grid
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.variation import variations

N = 40
VARYING = {"members": "varying", "basis": {"name": "bspline", "knots": 6}}


def drifting():
    """The peak moves from 0.3 to 0.6 as the subject's number rises. Rates are 150 to 450, in no order."""
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(N), rng.permutation(np.linspace(150, 450, N).astype(int)))
    peaked = rng.normal(0.3 + 0.3 * subject / N, 0.1) % 1
    x = np.where(rng.random(len(subject)) < 0.3, rng.random(len(subject)), peaked)
    return pd.DataFrame({"subject": subject, "x": x})


def variation_of(model):
    return variations(PanelMaker(Grid.of(result_of(model)), []))[0]


@pytest.fixture(scope="module")
def continuum(fitted, tmp_path_factory):
    options = VARYING | {"n_clusters": None}  # a single cluster that was asked for is called no continuum
    model, events = fitted(drifting(), coords="x", domain=[[0, 1]], n_clusters=1, options=options)
    folder = tmp_path_factory.mktemp("continuum")
    return model, events, write_report(model, events, folder, stability=0, resolutions=4)


def test_the_ends_of_a_cluster_are_its_extreme_members(continuum):
    variation = variation_of(continuum[0])
    assert_allclose(variation.rates, [180, 420], rtol=0.1)
    main = variation.modes[0]
    early, late = sorted(main.ends, key=lambda end: int(end.members[0]))
    assert main.share > 0.7
    assert max(map(int, early.members)) < 10 and min(map(int, late.members)) >= N - 10
    peaks = [end.intensity.values.argmax() / len(end.intensity.values) for end in (early, late)]
    assert_allclose(peaks, [0.32, 0.58], atol=0.05)
    assert main.difference == pytest.approx(0.7 * 0.8, abs=0.1)  # Gaussians 2.55 deviations apart


def test_ends_are_compared_only_where_both_were_watched(fitted):
    data = drifting().assign(start=0.0, stop=0.8).query("x < stop")
    window = {"x": ["start", "stop"]}
    model, _ = fitted(data, coords="x", domain=[[0, 1]], window=window, n_clusters=1, options=VARYING)
    for end in variation_of(model).modes[0].ends:
        assert_allclose(end.intensity.unwatched_stretches(), [[0.8, 1]], atol=0.02)
        assert "event rate" not in end.sentences[0]


def test_a_subject_shows_the_models_own_surface_and_neighbours(continuum, visit):
    model, _, path = continuum
    page = visit(path)
    assert "modelled as varying" in page.inner_text("#members")
    assert page.locator("#cluster-0 .variation .group:visible").count() >= 2
    page.click("#subject-table [data-subject='3']")
    nearest = model.neighbours(model.subjects_[3])
    assert page.locator("#neighbours button").all_inner_texts() == [str(s) for s in nearest["subject"]]
    distances = [float(text) for text in page.locator("#neighbours span").all_inner_texts()]
    assert_allclose(distances, nearest["distance"], rtol=0.01)

    page.locator("#neighbours button").first.click()
    chosen = nearest["subject"].iloc[0]
    assert page.inner_text("#chosen-name") == f"Subject {chosen}"
    drawn = page.get_attribute("#chosen-panels path.curve", "d")
    heights = 140 - np.array([float(point.split(",")[1]) for point in drawn.split()])[1:-1]
    points = ((np.arange(len(heights)) + 0.5) / len(heights))[:, None]
    expected = model.subject_intensity(points, [chosen])[0, 0]
    assert_allclose(heights / heights.max(), expected / expected.max(), atol=0.01)
    assert_allclose(page.evaluate(f"[...ownSurface({chosen})]"), expected, atol=0.01 * expected.max())


def test_a_continuum_is_told_and_leads_to_cuts_of_a_useful_size(continuum, visit):
    page = visit(continuum[2])
    assert "form a continuum" in page.inner_text(".lead")
    page.click("#separation a")
    assert page.url.endswith("#levels")
    assert page.inner_text("#levels .groups:visible code") == "model.n_clusters=2"


def test_the_map_shows_the_directions_that_are_chosen(continuum, visit):
    model, _, path = continuum
    page, last = visit(path), model.embedding_.shape[1] - 1
    page.select_option("#map-across", index=last)
    across = []
    for subject in range(0, N, 8):
        page.click(f"#subject-table [data-subject='{subject}']")
        across.append(float(page.get_attribute("#map-marks circle", "cx")))
    assert np.corrcoef(across, model.embedding_[::8, last])[0, 1] > 0.999
