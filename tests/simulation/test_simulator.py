import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, stats

from mpppfw import InputError
from mpppfw.simulation import SETTINGS, Cluster, Setting, get_setting, simulate, thinning
from mpppfw.simulation.shapes import Bump, Flat, checkerboard, stripes


@pytest.mark.parametrize("name", ["demo", "A", "B", "C"])
@pytest.mark.parametrize("reach", [0.005, 0.1])
def test_ceilings_bound_their_neighbourhoods(name, reach):
    rng = np.random.default_rng(0)
    centres, angles = rng.random((2000, 2)), rng.uniform(0, 2 * np.pi, 2000)
    nearby = centres + reach * rng.random((2000, 1)) ** 0.2 * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    for marks in SETTINGS[name].surfaces:
        for surface in marks:
            assert (surface(nearby) > 0).all()
            assert (surface(nearby) <= surface.ceiling(centres, reach)).all()


def test_checkerboard_is_a_product_of_cosines():
    x, y = (points := np.random.default_rng(0).random((50, 2))).T
    expected = np.exp(1.4 * np.cos(4 * np.pi * x) * np.cos(4 * np.pi * y))
    np.testing.assert_allclose(checkerboard(1.4, 2.0)(points), expected)


@pytest.mark.parametrize("name", ["demo", "A", "B", "C"])
def test_intensities_integrate_to_the_rates(name):
    setting, grid = SETTINGS[name], np.linspace(0, 1, 121)
    values = setting.intensity(np.dstack(np.meshgrid(grid, grid)).reshape(-1, 2)).sum(axis=1)
    totals = integrate.simpson(integrate.simpson(values.reshape(-1, 121, 121), x=grid), x=grid)
    np.testing.assert_allclose(totals, [cluster.rate for cluster in setting.clusters], rtol=1e-4)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("coarse", [False, True])
def test_counts_in_cells_are_poisson_around_the_true_intensity(dimensions, coarse, monkeypatch):
    monkeypatch.setattr(thinning, "_BATCH", 30_000)
    if coarse:  # under a loose envelope, only correct thinning gives the right law
        monkeypatch.setitem(thinning._CELLS_PER_AXIS, dimensions, 3)
    bump, wave = Flat() + 6 * Bump((0.4,) * dimensions, 0.15), stripes(0.8, (1.0,) * dimensions)
    setting = Setting((Cluster((bump, wave)), Cluster((wave, bump), 60)), (30, 20), (10, 30), dimensions)
    events = simulate(setting, seed=1)

    edges = [np.linspace(0, 1, {1: 40, 2: 8, 3: 4}[dimensions] + 1)] * dimensions
    nodes, weights = setting.domain.quadrature(edges, order=5)
    misfit, cells = 0.0, 0
    for cluster, marks in enumerate(setting.intensity(nodes)):
        exposure = events.exposure[events.truth == cluster].sum()
        for mark, intensity in enumerate(marks):
            rows = (events.truth[events.owner] == cluster) & (events.marks.codes == mark)
            observed = np.histogramdd(events.points[rows], edges)[0]
            expected = exposure * np.histogramdd(nodes, edges, weights=weights * intensity)[0]
            misfit, cells = misfit + ((observed - expected) ** 2 / expected).sum(), cells + observed.size
    assert 0.001 < stats.chi2.cdf(misfit, cells) < 0.999

    means = events.exposure * np.array([100, 60])[events.truth]
    assert 0.001 < stats.chi2.cdf(((events.counts - means) ** 2 / means).sum(), 50) < 0.999


@pytest.mark.parametrize(
    ("name", "clusters", "subjects", "events"),
    [
        ("A", 4, 174, 116_764),
        ("A_reduced", 4, 115, 36_510),
        ("B", 9, 631, 289_617),
        ("B_reduced", 9, 284, 66_944),
        ("C", 7, 368, 219_258),
        ("C_reduced", 7, 186, 55_448),
    ],
)
def test_settings_have_the_papers_sizes(name, clusters, subjects, events):
    setting = get_setting(name)
    assert (setting.n_clusters, sum(setting.sizes)) == (clusters, subjects)
    assert setting.expected_events == pytest.approx(events, rel=0.05)


def test_setting_a_has_a_pair_that_only_marks_tell_apart():
    intensity = SETTINGS["A"].intensity(np.random.default_rng(0).random((200, 2)))
    np.testing.assert_allclose(intensity[0], intensity[2, ::-1])
    assert not np.allclose(intensity[0], intensity[2])


@pytest.mark.parametrize(("name", "checksum"), [("A", 1185.76966), ("B", 3040.10898), ("C", 2170.54512)])
def test_the_surfaces_behind_published_results_are_unchanged(name, checksum):
    draw = np.random.RandomState(0)
    intensity = SETTINGS[name].intensity(draw.rand(100, 2))
    assert (np.log(intensity) * draw.rand(*intensity.shape)).sum() == pytest.approx(checksum, abs=1e-4)


def test_a_seed_fixes_the_data():
    first, again, other = (simulate(SETTINGS["demo"], seed) for seed in (3, 3, 4))
    np.testing.assert_array_equal(first.points, again.points)
    assert not np.array_equal(first.truth, other.truth)
    assert tuple(np.bincount(first.truth)) == SETTINGS["demo"].sizes
    assert first.domain.contains(first.points).all()


def test_scaling_changes_subjects_and_exposure_only():
    setting = SETTINGS["demo"].scaled(subjects=2, exposure=0.5)
    assert (setting.sizes, setting.exposure) == ((52, 44, 36, 28), (0.5, 2.0))
    assert setting.clusters == SETTINGS["demo"].clusters
    assert SETTINGS["demo"].scaled(subjects=1e-9).sizes == (1, 1, 1, 1)


def test_subjects_may_have_no_events_and_events_no_marks():
    assert simulate(SETTINGS["demo"].scaled(exposure=1e-9)).counts.tolist() == [0] * 80
    assert simulate(Setting((Cluster((Flat(),)),), (3,), (1, 1))).marks is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: get_setting("D"), "A_reduced"),
        (lambda: SETTINGS["A"].scaled(subjects=0), "subjects"),
        (lambda: SETTINGS["A"].scaled(exposure=float("nan")), "exposure"),
        (lambda: simulate(SETTINGS["A"], seed=-1), "seed"),
        (lambda: simulate(SETTINGS["A"].scaled(exposure=1e9)), "limits"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_naming_the_settings_loads_no_heavy_package():
    code = "import sys, mpppfw.simulation.scores; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"scipy", "sklearn", "pandas", "numba", "shapely"} & set(loaded.stdout.split())
