from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA

import mpppfw
from experiments.continuous_marks.simulated import simulate as simulate_marks
from mpppfw import InputError, MpppfwWarning, PointProcessMixture
from mpppfw.inference import loop
from mpppfw.inference.laplace import flat_component
from mpppfw.inference.options import SplitMerge
from mpppfw.inference.smoothing_steps import SingleStep
from mpppfw.inference.state import Draft
from mpppfw.search import moves
from mpppfw.search.cuts import outlier_cut
from mpppfw.search.run import Search
from mpppfw.search.sketch import Sketch
from mpppfw.search.start import one_hot
from mpppfw.simulation import Cluster, Setting, get_setting, simulate
from mpppfw.simulation.scores import adjusted_rand_index
from mpppfw.simulation.shapes import Bump, Flat


def fit(events, **options):
    return PointProcessMixture(**options).fit(events)


@pytest.fixture(scope="module")
def hard():
    """So few events that some subjects are close calls."""
    return simulate(get_setting("A_reduced").scaled(exposure=0.5), 1)


@pytest.mark.parametrize("name", ["A_reduced", "B_reduced", "C_reduced"])
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_true_clusters_and_their_elbo(name, seed):
    events = simulate(get_setting(name), seed)
    model = fit(events)
    assert model.converged_
    assert model.n_clusters_ == get_setting(name).n_clusters
    assert adjusted_rand_index(events.truth, model.labels_) > 0.94  # two subjects of 115 may be close calls
    assert model.elbo_ > PointProcessMixture().fit(events, start=events.truth).elbo_ - 1
    assert model.elbo_ == model.elbo_trace_[-1] == pytest.approx(sum(model.elbo_terms_.values()))
    assert (np.diff(np.bincount(model.labels_)) <= 0).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("data", ["a fifth of the events", "three alike, so that one cut gains little"])
def test_faint_clusters_are_found_where_the_elbo_prefers_them(data, seed):
    if data == "a fifth of the events":
        events, mark = simulate(get_setting("C").scaled(exposure=0.2), seed), "categorical"
    else:
        events, mark = simulate_marks(subjects=40, events=40, seed=seed), "continuous"
    from_truth = PointProcessMixture(mark=mark).fit(events, start=events.truth)
    assert fit(events, mark=mark).elbo_ > from_truth.elbo_ - 1


@pytest.mark.parametrize("start", ["one cluster", "every cluster cut in three", "at random"])
def test_moves_alone_repair_a_bad_start(demo, problem_for, rng, start):
    noise = rng.integers(0, 3, demo.n_subjects)
    labels = {
        "one cluster": 0 * noise,
        "every cluster cut in three": 3 * demo.truth + noise,
        "at random": noise,
    }
    state = Search(problem_for(demo), rng, lambda _: None).run(SplitMerge(), one_hot(labels[start]))
    assert state.n_clusters == 4
    assert adjusted_rand_index(demo.truth, state.labels) > 0.96


@pytest.mark.parametrize("sizes", [(200,), (200, 5)])
def test_one_cluster_stays_one_and_a_small_one_is_found(sizes):
    setting = get_setting("demo")
    events = simulate(replace(setting, clusters=setting.clusters[: len(sizes)], sizes=sizes), 0)
    assert tuple(np.bincount(fit(events).labels_)) == sizes


def test_five_are_found_beside_thousands():
    setting = get_setting("A")
    pair = replace(setting, clusters=setting.clusters[::2], sizes=(4000, 5), exposure=(3.0, 4.0))
    events = simulate(pair, 0)
    assert_array_equal(fit(events).labels_, events.truth)


@pytest.mark.parametrize("planted", [0, 1, 7])
def test_outliers_are_cut_off_although_another_direction_is_wider(rng, planted):
    points = rng.normal(size=(2000, 40))
    points[:, 0] *= 1.4
    points[:planted, 1] += 20
    cut = outlier_cut(Sketch(points, np.ones(2000), np.full(40, 0.1)), np.arange(2000))
    assert (cut.leaving.tolist() if cut.promise > 1 else []) == list(range(planted))


@pytest.mark.parametrize("seed", range(2))
def test_three_stand_out_from_a_crowd_with_few_events_each(seed):
    clusters = tuple(Cluster((0.02 * Flat() + Bump((0.26, y), 0.06),) * 2) for y in (0.5, 0.7))
    events = simulate(Setting(clusters, sizes=(1000, 3), exposure=(0.2, 0.5)), seed)
    assert_array_equal(fit(events).labels_, events.truth)


@pytest.mark.filterwarnings("ignore:The fit has not converged")
def test_overlapping_clusters_in_a_crowd_reach_the_elbo_of_the_true_labels():
    events = simulate(get_setting("C").scaled(subjects=5, exposure=0.07), 0)
    from_truth = PointProcessMixture().fit(events, start=events.truth)
    assert fit(events, n_clusters=7).elbo_ > from_truth.elbo_ - 5


@pytest.mark.parametrize("options", [{}, {"max_clusters": 1}, {"n_clusters": 1}, {"shape_only": True}])
def test_a_crowd_of_identical_subjects_is_one_cluster(options):
    events = mpppfw.read_events(subject=np.arange(600) // 2, coords=[0.2, 0.7] * 300, domain=[[0, 1]])
    assert fit(events, basis={"name": "bspline", "knots": 1}, **options).n_clusters_ == 1


def test_a_condensed_sketch_holds_the_principal_components(rng):
    points, copies = rng.normal(size=(60, 8)) * np.arange(1, 9) + 5, rng.integers(1, 4, 60)
    condensed = Sketch(points, copies.astype(float), np.zeros(8)).condensed(3)
    expected = PCA(3).fit(np.repeat(points, copies, axis=0)).transform(points)
    assert_allclose(condensed.points @ condensed.points.T, expected @ expected.T, atol=1e-8)


def test_a_start_from_a_sample_of_the_subjects_serves_them_all(monkeypatch):
    monkeypatch.setattr("mpppfw.search.constants.START_SUBJECTS", 1)
    events = simulate(get_setting("demo").scaled(subjects=4), 0)
    assert adjusted_rand_index(events.truth, fit(events, max_clusters=6).labels_) > 0.96


def test_units_row_order_threads_and_seed_change_no_label(hard, rng):
    table, subjects = hard.to_frames()
    table = table.assign(x=1000 * table.x - 5, y=table.y / 30).iloc[rng.permutation(len(table))]
    subjects = subjects.assign(exposure=1000 * subjects.exposure).iloc[::-1]
    changed = mpppfw.read_events(table, subjects=subjects, domain=[[-5, 995], [0, 1 / 30]])
    model, other = fit(hard, n_jobs=1), fit(changed, n_jobs=3, random_state=7)
    assert_array_equal(other.labels_, model.labels_)
    assert other.elbo_ == pytest.approx(model.elbo_ - hard.n_events * np.log(1000 / 30), abs=1e-4)
    assert_array_equal(fit(hard, n_jobs=3).responsibilities_, model.responsibilities_)


def test_the_generic_path_gives_the_same_fit(demo):
    tuned, generic = (fit(demo, basis={"name": "bspline", "knots": 5, "compiled": c}) for c in (True, False))
    assert_allclose(generic.responsibilities_, tuned.responsibilities_, atol=1e-6)
    assert generic.elbo_ == pytest.approx(tuned.elbo_, abs=1e-4)


def test_more_effort_loses_nothing_and_sometimes_gains():
    gains = []
    for name, seed in [("B_reduced", 1), ("C_reduced", 1), ("C_reduced", 2)]:
        events = simulate(get_setting(name).scaled(exposure=0.5), seed)
        gains.append(fit(events, search={"name": "split_merge", "effort": 3}).elbo_ - fit(events).elbo_)
    assert min(gains) >= 0
    assert max(gains) > 1


def restarts(events, starts, seed=0, max_clusters=12):
    search = {"name": "restarts", "starts": starts}
    return fit(events, search=search, max_clusters=max_clusters, random_state=seed)


def test_more_starts_lose_nothing_and_sometimes_gain(hard):
    gains = [restarts(hard, 3, seed).elbo_ - restarts(hard, 1, seed).elbo_ for seed in range(3)]
    assert min(gains) > -1e-6
    assert max(gains) > 5


def test_restarts_repeat_with_the_seed(hard):
    first, again, other = (restarts(hard, 1, seed) for seed in (0, 0, 1))
    assert first.converged_
    assert len(set(first.labels_)) == first.n_clusters_
    assert_array_equal(first.responsibilities_, again.responsibilities_)
    assert first.elbo_ != other.elbo_


def test_restarts_do_not_keep_a_cluster_for_the_noise_of_each_few_subjects():
    events = simulate(get_setting("A_reduced"), 3)
    model = restarts(events, 4, max_clusters=30)
    assert model.n_clusters_ <= 6
    assert adjusted_rand_index(events.truth, model.labels_) > 0.9


def test_the_paper_s_update_of_the_smoothing_has_the_fixed_point_of_the_fast_one(demo, problem_for):
    fast = problem_for(demo, tolerance=1e-4)
    slow = replace(fast, smoothness=replace(fast.smoothness, steps=SingleStep))
    draft = Draft((flat_component(fast),), np.ones((1, demo.n_subjects)))
    (quick,), (creeping,) = (loop.converge(problem, [draft], lambda _: None) for problem in (fast, slow))
    assert len(creeping.trace) > 2 * len(quick.trace)
    assert creeping.elbo == pytest.approx(quick.elbo, abs=0.05)


@pytest.mark.filterwarnings("ignore::mpppfw.MpppfwWarning")
@pytest.mark.parametrize("search", ["split_merge", "restarts"])
@pytest.mark.parametrize("count", [1, 3, 4, 9])
def test_a_fixed_number_of_clusters_is_exact(demo, search, count):
    model = fit(demo, n_clusters=count, search=search)
    assert len(set(model.labels_)) == model.n_clusters_ == count
    assert_array_equal(model.predict(demo), model.labels_)


@pytest.mark.parametrize("seed", range(4))
def test_more_clusters_than_the_data_can_fill_are_kept_with_a_warning(seed):
    x, y = np.random.default_rng(seed).random((2, 600))
    events = mpppfw.read_events({"subject": np.arange(600) % 6, "x": x, "y": y})
    for count in (2, 6):
        with pytest.warns(MpppfwWarning, match="The data support fewer: lower model.n_clusters"):
            model = fit(events, n_clusters=count, basis={"name": "bspline", "knots": 1})
        assert model.n_clusters_ == count
        if (chosen := len(set(model.labels_))) < count:
            assert f"Only {chosen} of the {count} clusters" in model.warnings_[0]


def test_shape_only_ignores_how_many_events_a_subject_has():
    setting = get_setting("demo")
    first, second = setting.clusters[:2]
    events = simulate(
        replace(setting, clusters=(first, replace(first, rate=3 * first.rate), second), sizes=(25,) * 3), 0
    )
    assert fit(events).n_clusters_ == 3
    assert adjusted_rand_index(events.truth == 2, fit(events, shape_only=True).labels_) == 1


def test_automatic_knots_follow_the_detail_in_the_data(rng):
    def knots(times):
        events = mpppfw.read_events({"subject": np.arange(len(times)) % 10, "t": times}, domain=[[0, 1]])
        return fit(events, basis={"name": "bspline", "knots": "auto"}).basis_.knots

    assert knots(rng.beta(2, 2, 5000)) <= 10
    assert knots((rng.integers(0, 12, 5000) + rng.beta(4, 4, 5000)) / 12) >= 40


def test_a_shared_baseline_draws_what_a_coarse_basis_cannot(demo):
    coarse, fresh = {"name": "bspline", "knots": 2}, simulate(get_setting("demo"), 1)
    shared = fit(demo, basis=coarse, shared_baseline=True)
    # Its ELBO takes the baseline as known, so the two are compared on new subjects.
    gain = shared.score_samples(fresh).sum() - fit(demo, basis=coarse).score_samples(fresh).sum()
    assert gain > 100
    assert adjusted_rand_index(demo.truth, shared.labels_) > 0.9


def test_a_full_truncation_and_an_unfinished_fit_warn(demo):
    with pytest.warns(MpppfwWarning, match="truncation is full"):
        assert fit(demo, max_clusters=2).n_clusters_ == 2
    with pytest.warns(MpppfwWarning, match="has not converged"):
        assert not fit(demo, max_iterations=1).converged_


@pytest.mark.parametrize(
    ("elbos", "iterations", "converged"),
    [([5, 4, 3, 2, 2, 2], 6, True), ([5, 5, 4, 4, 3, 3, 3], 7, True), ([1, 2] * 200, 60, False)],
    ids=["a fall is not convergence", "nor is one flat step", "an oscillation ends"],
)
def test_the_stopping_rule(demo, problem_for, monkeypatch, elbos, iterations, converged):
    problem = problem_for(demo)
    draft = Draft((flat_component(problem),), np.ones((1, demo.n_subjects)))
    (state,), lengths = loop.iterate(problem, [draft]), iter(range(1, 400))
    monkeypatch.setattr(loop, "iterate", lambda *_: [replace(state, trace=tuple(elbos[: next(lengths)]))])
    (final,) = loop.converge(problem, [draft], lambda _: None)
    assert (len(final.trace), final.converged) == (iterations, converged)


def test_leaving_one_out_approximates_the_exact_gaussian_answer(rng):
    points, precisions, prior = rng.normal(size=(400, 30)), np.ones(400), np.geomspace(1, 300, 30)
    sketch, groups = Sketch(points, precisions, prior), one_hot(np.arange(400) % 2)
    summary = sketch.summarise(groups)
    plain = sketch.log_likelihoods(summary) - (points**2).sum(axis=1) / 2
    masses = summary.masses[:, None, None] - groups[:, :, None] + prior
    centres = (summary.sums[:, None] - groups[:, :, None] * points) / masses
    exact = -((points - centres) ** 2 / (1 + 1 / masses) + np.log1p(1 / masses)).sum(axis=2) / 2
    assert_allclose(sketch.leave_one_out(summary, groups), exact - plain, rtol=0.02)


def test_every_move_leaves_each_subject_whole(demo, problem_for, rng):
    problem = problem_for(demo)
    labels = np.r_[9, 3 * demo.truth[1:] % 7 + rng.integers(0, 2, demo.n_subjects - 1)]
    groups = one_hot(labels)
    (state,) = loop.iterate(problem, [Draft((flat_component(problem),) * len(groups), groups)])
    points = rng.normal(size=(demo.n_subjects, 5))
    sketch = Sketch(points, np.ones(demo.n_subjects), np.ones(5))
    shrinking, growing = (
        [*moves.merges(problem, state), *moves.deletions(state)],
        list(moves.splits(state, sketch)),
    )
    offers = [*shrinking, *growing, *moves.swaps(shrinking, growing), *moves.recruitments(state, sketch)]
    change = {"merge": -1, "delete": -1, "split": 1, "swap": 0, "recruit": 0}
    assert {move.kind for move in offers} >= set(change)
    for move in offers:
        draft = move.apply(state).tidied()
        assert_allclose(draft.responsibilities.sum(axis=0), 1, atol=1e-3)
        assert move.kind == "merges" or draft.n_clusters == state.tidied().n_clusters + change[move.kind]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": {"name": "bspline", "knots": 500}}, "254,016 functions.*basis.knots"),
        ({"basis": {"name": "bspline", "knots": [3, 4, 5]}}, "3 values, but the axes are x, y"),
        ({"n_clusters": 1000}, "only 80 subjects"),
        ({"concentration": 0}, "model.concentration"),
        ({"max_clusters": 2.5}, "model.max_clusters"),
        ({"baseline_knots": 9}, "without model.shared_baseline"),
        ({"shared_baseline": True, "baseline_knots": 900}, "model.baseline_knots is 900"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_options_are_refused_by_name(demo, options, message):
    with pytest.raises(InputError, match=message):
        fit(demo, **options)
