"""What the page does when the reader points, clicks and chooses, against the model's own answers."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageColor

from mpppfw.plots import write_report
from mpppfw.report import subject_map

N = 24


@pytest.fixture(scope="module")
def league(table, fitted, tmp_path_factory):
    """Two clusters, which `side` tells and `noise` does not. Subjects differ in their number of events."""
    data = table(n_subjects=N, n_events=80).query("index % 80 < 56 + subject").eval("y = 2 * y")
    subjects = pd.DataFrame({"subject": range(N), "name": [f"Player {chr(65 + i)}" for i in range(N)]})
    subjects = subjects.assign(side=["right", "left"] * (N // 2), noise=np.sin(np.arange(N) ** 2))
    model, events = fitted(data, subjects=subjects, name="name", coords=["x", "y"], domain=[[0, 1], [0, 2]])
    return (
        model,
        events,
        write_report(model, events, tmp_path_factory.mktemp("league"), stability=2, resolutions=4),
    )


def quick_report(model, events, folder, **options):
    return write_report(model, events, folder, stability=0, resolutions=0, **options)


def point_at(page, selector, across, up):
    page.locator(selector).scroll_into_view_if_needed()
    page.evaluate("new Promise(requestAnimationFrame)")  # scrolling hides the tip
    box = page.locator(selector).bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"])


def place_of(page, name):
    """Where a subject lies on the map, as shares of its width and height."""
    page.fill("#search", name)
    page.press("#search", "Enter")
    page.fill("#search", "")
    x, y = (float(page.get_attribute("#map-marks circle", key)) / 450 for key in ("cx", "cy"))
    return x, 1 - y


def drawn_events(page):
    """In the unit square."""
    script = "circles => circles.map(c => [c.cx.baseVal.value, c.cy.baseVal.value, c.r.baseVal.value])"
    panel = page.locator("#chosen-panels .panel").first
    height, width = re.match(
        r"M0,0V([\d.]+)H([\d.]+)", panel.locator(".frame > path").get_attribute("d")
    ).groups()
    x, y, radius = np.transpose(panel.locator("circle").evaluate_all(script))
    return x / float(width), 1 - y / float(height), radius


def test_the_page_leads_with_stability_and_tells_strong_columns(league, visit):
    model, events, path = league
    page, stability = visit(path), model.stability(events, repeats=2)
    assert page.locator(".lead p").first.get_attribute("id") == "stability"
    shown = [float(text.split()[0]) for text in page.locator("td.stability").all_inner_texts()]
    assert_allclose(shown, stability["clusters"]["stability"], atol=0.006)
    assert "side is left for 12 of its 12" in page.inner_text(f"#cluster-{model.labels_[1]}")
    assert "noise" not in page.inner_text("#summary") + page.inner_text("#clusters")
    assert page.locator(".association h3").all_inner_texts() == ["side", "noise"]
    effects = [float(text) for text in page.locator(".association strong").all_inner_texts()]
    assert_allclose(effects, model.associations()["effect"], atol=0.006)
    assert page.locator(".association").last.locator("rect").count() == 2


def test_a_level_shows_its_groups_its_key_and_its_members(league, visit):
    model, events, path = league
    page, levels = visit(path), model.resolutions(events, most=4)
    assert page.locator("#tree .node").count() == 1 + 2 + 3 + 4
    assert page.inner_text("#levels .groups:visible code") == "model.n_clusters=2"
    page.click("#tree [data-level='3'] .count")
    assert page.inner_text("#levels .groups:visible code") == "model.n_clusters=3"
    point_at(page, "[data-card='group-3-1']", 0.5, 0.5)
    members = set(events.names[levels["k3"] == 1])
    assert set(page.inner_text("#tip strong").split(" · ")) <= members
    page.click("#group-3-1 [data-members]")
    assert set(page.locator("#subject-table td:nth-child(2)").all_inner_texts()) == members
    page.press("#tree [data-level='4']", "Enter")
    assert page.locator("#levels .group:visible").count() == 4


def test_levels_that_stop_short_of_the_fit_end_with_it(table, fitted, visit, tmp_path):
    data = table(n_subjects=8).query("subject % 4 < 2 or index % 4 == 0")  # two patterns at two rates
    fit = fitted(data, coords="x", n_clusters=4, options={"members": "identical"})
    page = visit(write_report(*fit, tmp_path, stability=0, resolutions=2))
    assert page.locator("#tree .count").all_text_contents() == ["1", "2", "4"]
    assert page.text_content("#tree [data-level='4']").split() == ["4", "best", "this", "fit"]


def test_the_map_names_chooses_and_colours(league, visit):
    _, events, path = league
    page = visit(path)
    places = [place_of(page, name) for name in ("Player A", "Player B")]
    for column, keys in [("side", ["right", "left"]), ("Cluster", ["0", "1"])]:
        page.select_option("#colour-by", column)
        picture = Image.open(io.BytesIO(page.locator("#map").screenshot(style="#map-marks{display:none}")))
        for (x, y), key in zip(places, keys, strict=True):
            colour = page.locator("#map-legend span", has_text=key).locator("i").get_attribute("style")
            seen = picture.convert("RGB").getpixel((x * picture.width, (1 - y) * picture.height))
            assert_allclose(seen, ImageColor.getrgb(colour.split(":")[1]), atol=50)
    page.select_option("#colour-by", "noise")
    point_at(page, "#map", *places[1])
    assert page.inner_text("#tip").splitlines() == ["Player B", "Cluster 1, 57 events", "noise: 0.841471"]
    point_at(page, "#map", *places[0])
    page.mouse.down()
    page.mouse.up()
    assert page.inner_text("#chosen-name") == "Player A"
    x, y, _ = drawn_events(page)
    assert_allclose(np.column_stack([x, 2 * y]), events.points[events.owner == 0], atol=0.01)


@pytest.mark.parametrize("case", ["line", "plane"])
def test_the_contrast_is_the_models(case, request, visit, tmp_path):
    model, events = request.getfixturevalue(case)
    page = visit(quick_report(model, events, tmp_path))
    page.click("#cluster-1 [data-contrast]")
    page.select_option("#contrast-of", "mark = 1")
    cells = np.array(page.evaluate("data.contrasts[2].logIntensity.shape.slice(1)"))
    unit = (np.random.default_rng(0).integers(cells, size=(5, len(cells))) + 0.5) / cells
    for place in unit:
        point_at(page, "#contrast .sensor", place[0], place[-1])
        told = re.fullmatch(r"Ratio (\S+)\n95% interval (\S+) to (\S+)", page.inner_text("#tip")).groups()
        expected = np.array(model.contrast(1, 0, events.domain.from_unit(place[None])))[:, 1, 0]
        assert_allclose(
            [float(text.replace(",", "").replace("−", "-")) for text in told], expected, rtol=0.08
        )

    centres = np.stack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in cells), indexing="ij"), axis=-1)
    _, low, high = model.contrast(1, 0, events.domain.from_unit(centres.reshape(-1, len(cells))))
    marked = np.array(page.evaluate("[...contrastOf(data.contrasts[2], 1, 0).clarity]")) > 0
    assert 0.1 < marked.mean() < 0.95
    assert np.mean(marked != ((low[1] > 1) | (high[1] < 1))) < 0.01
    assert page.get_attribute("#contrast .clear, #contrast .contour", "d")

    before = page.inner_text("#contrast-sentence")
    page.check("#contrast-pattern")
    assert page.inner_text("#contrast-sentence") != before
    page.select_option("#contrast-b", "1")
    assert page.inner_text("#contrast-sentence") == "Choose two different clusters."


def test_events_can_be_left_out(league, visit, tmp_path):
    model, events, path = league
    assert "report_events=false" in visit(path).inner_text("#contents")
    page = visit(quick_report(model, events, tmp_path, report_events=False))
    assert "left out" in page.inner_text("#contents")
    assert json.loads(page.text_content("#page-data"))["events"] is None
    assert page.locator("#chosen circle, #data").count() == 0
    assert page.locator("#chosen image").count() > 0


def test_beyond_the_limit_a_subject_shows_a_sample_and_says_so(line, visit, tmp_path, monkeypatch):
    monkeypatch.setattr(subject_map, "_MOST_ROWS", 600)
    page = visit(quick_report(*line, tmp_path))
    x = drawn_events(page)[0]
    assert 30 < len(x) < 70
    assert f"A random {len(x)} of its events" in page.inner_text("#chosen")
    assert np.abs(x[:, None] - line[1].points[line[1].owner == 0].T).min(axis=1).max() < 1e-3


def test_a_counted_row_is_drawn_by_its_count(table, fitted, visit, tmp_path):
    data = table(n_subjects=4, n_events=20).assign(n=lambda t: np.where(t.x > 0.5, 9, 1))
    page = visit(quick_report(*fitted(data, coords="x", count="n", domain=[[0, 1]]), tmp_path))
    x, _, radius = drawn_events(page)
    assert_allclose((radius / radius.min()) ** 2, np.where(x > 0.5, 9, 1), rtol=1e-3)
    assert "A random" not in page.inner_text("#chosen")


def test_a_subjects_window_is_drawn_even_past_midnight(table, fitted, visit, tmp_path):
    data = table(n_subjects=4, n_events=30).eval("t = 18 + 12 * x").assign(start=18.0, stop=30.0)
    data.loc[data["subject"] > 0, ["t", "start", "stop"]] -= 12
    fit = fitted(data, coords="t", periodic={"t": 24}, window={"t": ["start", "stop"]}, n_clusters=1)
    page = visit(quick_report(*fit, tmp_path))
    is_grey = "(path, t) => path.isPointInFill(new DOMPoint(t / 24 * path.getBBox().width, 20))"
    behind_events, behind_curve = page.locator("#chosen .unwatched").all()
    for grey in behind_events, behind_curve:
        assert [grey.evaluate(is_grey, t) for t in (1, 5, 7, 17, 19)] == [False, False, True, True, False]


def test_clusters_are_not_compared_where_one_was_not_watched(table, fitted, visit, tmp_path):
    data = table().assign(start=0.0, stop=lambda t: np.where(t.subject % 2, 0.6, 1)).query("x < stop")
    model, events = fitted(data, coords="x", domain=[[0, 1]], window={"x": ["start", "stop"]})
    page = visit(quick_report(model, events, tmp_path))
    reach = "path => [path.getBBox().x, path.getBBox().x + path.getBBox().width]"
    assert_allclose(
        page.locator(f"#cluster-{model.labels_[1]} .unwatched").first.evaluate(reach),
        [0.6 * 330, 330],
        atol=2,
    )
    assert page.locator(f"#cluster-{model.labels_[0]} .unwatched").count() == 0
    assert 0 < page.locator("#contrast .clear").evaluate(reach)[1] < 0.61 * 510
