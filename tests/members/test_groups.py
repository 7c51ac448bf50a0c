"""What the default fit finds among subjects that differ within their groups."""

import numpy as np
import pytest

import mpppfw
from mpppfw.simulation import SETTINGS, UNEVEN, simulate
from mpppfw.simulation.scores import adjusted_rand_index


def fit(events, **options):
    return mpppfw.PointProcessMixture(n_jobs=1, **options).fit(events)


@pytest.mark.parametrize("name", UNEVEN)
def test_uneven_groups_are_found_and_one_group_stays_one(name):
    events = simulate(SETTINGS[name], 5)
    model = fit(events)
    assert (model.members_, model.n_clusters_) == ("varying", 4)
    assert adjusted_rand_index(events.truth, model.labels_) > 0.95
    assert fit(simulate(SETTINGS[f"{name}_one"], 5)).n_clusters_ == 1


@pytest.mark.parametrize(("rate_spread", "burst"), [(0.5, 1), (0.0, 5)])
def test_intervals_cover_the_mean_intensity(rate_spread, burst):
    points = np.linspace(0.15, 0.85, 15)
    true, covered = 500 * 6 * points * (1 - points), {"varying": [], "identical": []}
    for rng in np.random.default_rng(0).spawn(20):
        rates = 500 / burst * rng.lognormal(-(rate_spread**2) / 2, rate_spread, 40)
        parents = np.repeat(np.arange(40), rng.poisson(rates))
        sizes = rng.geometric(1 / burst, len(parents))
        places = np.repeat(rng.beta(2, 2, len(parents)), sizes) + rng.normal(0, 1e-3, sizes.sum())
        events = mpppfw.read_events(subject=np.repeat(parents, sizes), coords=places % 1, domain=[[0, 1]])
        for members, shares in covered.items():
            low, high = fit(events, members=members, n_clusters=1).intensity_interval(points)
            shares.append(np.mean((low <= true) & (true <= high)))
    assert np.mean(covered["identical"]) < 0.7
    assert 0.88 < np.mean(covered["varying"]) < 0.995


@pytest.mark.parametrize(("n", "count"), [(100, 300), (400, 60)])
def test_a_continuum_is_not_sliced(bumps, n, count):
    rng = np.random.default_rng(0)
    events = bumps(rng, np.full(n, count), rng.normal(0.3, 0.03, n))
    sliced = fit(events, members="identical")
    assert sliced.n_clusters_ > 2
    assert "members=varying" in sliced.check(events).advice[0]
    assert fit(events).n_clusters_ == 1
    assert fit(events, n_clusters=2).members_ == "varying"


def test_identical_groups_that_overlap_stay_identical(bumps):
    events = bumps(np.random.default_rng(0), np.full(400, 60), 0.4 + 0.05 * (np.arange(400) % 3))
    model = fit(events)
    assert (model.members_, model.n_clusters_) == ("identical", 3)
    assert np.mean(model.responsibilities_.max(axis=1) < 0.9) > 0.05


def test_a_rare_sharp_difference_is_not_taken_for_a_continuum():
    rng, n = np.random.default_rng(0), 600
    common, rare = (np.repeat(np.arange(n), rng.poisson(mean, n)) for mean in (200, np.arange(n) % 2 * 5))
    places = np.r_[rng.normal(0.2, 0.05, len(common)), rng.normal(0.6, 0.04, len(rare))] % 1
    model = fit(mpppfw.read_events(subject=np.r_[common, rare], coords=places, domain=[[0, 1]]))
    assert (model.members_, model.n_clusters_) == ("identical", 2)


@pytest.mark.parametrize("trait", ["place", "share"])
def test_long_groups_that_point_different_ways_are_not_cut(bumps, trait):
    rng, groups = np.random.default_rng(1), np.arange(150) % 3
    places = 0.25 + 0.25 * groups + rng.normal(0, 0.03, 150) * (trait == "place")
    shares = rng.beta(8, 4, 150) if trait == "share" else 0.7
    assert (
        adjusted_rand_index(groups, fit(bumps(rng, np.full(150, 1500), places, shares=shares)).labels_) == 1
    )


def test_two_tight_groups_do_not_pass_for_one_bent_cloud():
    rng = np.random.default_rng(0)
    owner = np.repeat(np.arange(40), rng.poisson(200, 40))
    places = rng.beta(2 + 3 * (owner % 2), 5 - 3 * (owner % 2))
    model = fit(mpppfw.read_events(subject=owner, coords=places, domain=[[0, 1]]), members="varying")
    assert adjusted_rand_index(np.arange(40) % 2, model.labels_) == 1


@pytest.mark.parametrize("strays", [[0.9], [0.9, 0.05], [0.9, 0.88, 0.05, 0.07]])
def test_strays_found_no_cluster(bumps, strays):
    places = np.r_[np.resize([0.3, 0.55], 60), strays]
    model = fit(bumps(np.random.default_rng(0), np.full(len(places), 200), places))
    assert model.n_clusters_ == 2
    assert adjusted_rand_index(np.arange(60) % 2, model.labels_[:60]) == 1


def test_a_small_group_is_no_set_of_strays(bumps):
    rng, groups = np.random.default_rng(0), np.arange(106) >= 100
    assert (
        adjusted_rand_index(groups, fit(bumps(rng, rng.gamma(5, 40, 106), 0.3 + 0.3 * groups)).labels_) == 1
    )


def test_more_clusters_than_groups_are_even_cuts(bumps):
    rng = np.random.default_rng(0)
    places = rng.uniform(0.3, 0.5, 120)
    model = fit(bumps(rng, np.full(120, 400), places), members="varying", n_clusters=5)
    assert np.bincount(model.labels_).min() >= 10
    assert max(places[model.labels_ == k].std() for k in range(5)) < places.std() / 3
