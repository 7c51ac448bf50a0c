"""The public plot functions."""

import io
import warnings

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose

from mpppfw import InputError, PointProcessMixture, plots


def new_axes():
    return Figure((4, 3)).add_subplot()


def colour_at(ax, x, y):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    column, row = ax.transData.transform((x, y)).astype(int)
    return np.asarray(canvas.buffer_rgba())[::-1][row, column, :3]


def test_a_map_has_the_right_colour_at_the_right_place(plane):
    model, _ = plane
    ax = new_axes()
    outline = {"type": "LineString", "coordinates": [[0, 30], [100, 30]]}
    assert plots.plot_intensity(model, 1, mark=1, outlines=outline, ax=ax) is ax
    assert (ax.get_xlim(), ax.get_ylim(), ax.get_xlabel(), ax.get_aspect()) == ((0, 100), (-10, 40), "x", 1)
    assert_allclose(ax.collections[0].get_segments()[0], outline["coordinates"])
    for place in [(20, 5), (80, 5), (20, 25)]:
        expected = ax.images[0].to_rgba(model.intensity([place])[1, 1], bytes=True)[0, :3]
        assert_allclose(colour_at(ax, *place), expected, atol=10)


def test_a_polygon_is_masked_and_true_to_scale(island):
    ax = plots.plot_intensity(island[0], 0, ax=new_axes())
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(60)))
    assert colour_at(ax, 13.5, 60.5).min() == colour_at(ax, 11, 59.5).min() == 255  # outside, and in the hole
    assert colour_at(ax, 12, 59.5).min() < 255


def test_curves_share_axes_and_have_bands(line):
    model, _ = line
    ax = new_axes()
    for cluster in (0, 1):
        plots.plot_mark_probability(model, cluster, 1, ax=ax)
    legend = [text.get_text() for text in ax.get_legend().texts]
    assert legend == ["pooled", "cluster 0, mark = 1", "cluster 1, mark = 1"]
    x, y = (values[1:-1] for values in ax.lines[2].get_data())
    assert_allclose(y, model.mark_probability(x[:, None])[1, 1], atol=1e-3)
    low, high = (edge[1, 1] for edge in model.mark_probability_interval(x[:, None]))
    heights = ax.collections[1].get_paths()[0].vertices[:, 1]
    assert_allclose([heights.min(), heights.max()], [low.min(), high.max()], atol=0.01)


def test_a_second_curve_does_not_push_the_first_out_of_view(line):
    ax = plots.plot_intensity(line[0], 0, ax=new_axes())
    plots.plot_intensity(line[0], 0, mark=0, ax=ax)
    assert all(curve.get_ydata().max() <= ax.get_ylim()[1] for curve in ax.lines)
    assert len({text.get_text() for text in ax.get_legend().texts}) == len(ax.get_legend().texts)


def test_the_other_plots_draw_what_they_say(plane, space, continuous):
    model, events = plane
    residuals = plots.plot_residuals(model, events, 1, ax=new_axes()).images[0].get_array()
    assert_allclose(residuals[0, 0], model.check(events).residuals[1, 0, 0])
    assert plots.plot_ratio(space[0], 0, coords=["x", "z"], ax=new_axes()).get_ylabel() == "z"
    assert plots.plot_mark_mean(continuous[0], 0, ax=new_axes()).get_title() == "Mean size"
    assert plots.plot_relations(model, ax=new_axes()).images[0].get_array().shape == (2, 2)
    assert_allclose(
        plots.plot_elbo(model, ax=new_axes()).lines[0].get_ydata(), model.elbo_trace_ - model.elbo_
    )
    figure = plots.plot_clusters(model, [1], figure=Figure())
    assert figure.axes[0].get_title() == "Cluster 1 (6 subjects)"


def test_without_axes_a_pyplot_figure_opens(line):
    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = plots.plot_intensity(line[0], 0).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


@pytest.mark.parametrize("name", ["<b>$x_1$", r"$\frac{$", "_hidden", "日本語 \U0001f3c0\u0378"])
def test_users_text_stays_text(name, table, fitted):
    data = table(n_subjects=4).rename(columns={"x": name})
    model, _ = fitted(data.assign(mark=np.where(data["mark"], name, "plain")), coords=name)
    ax = plots.plot_intensity(model, 0, mark=name, ax=new_axes())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ax.figure.savefig(io.BytesIO())
    expected = name if name.isascii() else "[U+0378]"  # no font has that letter
    texts = [text for text in ax.findobj(Text) if expected in text.get_text()]
    assert {ax.title, ax.xaxis.label, ax.get_legend().texts[-1]} <= set(texts)
    assert not any(text.get_parse_math() for text in texts)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: plots.plot_intensity(model, 2), "numbered 0 to 1"),
        (lambda model: plots.plot_ratio(model, -1), "numbered 0 to 1"),
        (lambda model: plots.plot_clusters(model, []), "at least one"),
        (lambda model: plots.plot_mark_probability(model, 0, "made"), "marks are 0, 1"),
        (lambda model: plots.plot_intensity(model, 0, coords="t"), "one or two of x, y"),
        (lambda model: plots.plot_intensity(model, 0, coords=["y", "x"]), "in that order"),
        (lambda model: plots.plot_mark_mean(model, 0), "continuous"),
        (lambda _: plots.plot_elbo(PointProcessMixture()), "not fitted"),
    ],
)
def test_mistakes_are_explained(call, message, plane):
    with pytest.raises(InputError, match=message):
        call(plane[0])
