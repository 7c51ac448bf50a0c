"""The report, as files and in a browser."""

import io
import os
import re
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import mpppfw
from mpppfw import InputError, plots
from mpppfw.estimator import result_of
from mpppfw.report.grid import Grid
from mpppfw.report.panel_maker import PanelMaker

write_report = partial(plots.write_report, stability=0, resolutions=0)  # refits are for test_explorer.py
AWKWARD = ["<b>$x_1$", "</script><!--", "Nikola Jokić", '"a" & {{ b }}', "日本語", "_under"]


@pytest.fixture(scope="module")
def awkward(table, fitted, tmp_path_factory):
    """Users' text in every place that takes any."""
    data = table(n_subjects=6, n_events=60).query("index % 60 < 20 + 8 * subject")
    data = data.assign(mark=np.array(AWKWARD[:3])[data.index % 3]).rename(
        columns={"x": "<b>$x", "mark": "<b>m"}
    )
    subjects = pd.DataFrame(
        {"subject": range(6), "name": AWKWARD, "kind": AWKWARD[:2] * 3, "<b>e": 2.0, "<b>n": range(3, 9)}
    )
    columns = {"coords": ["<b>$x", "y"], "mark": "<b>m", "name": "name", "truth": "kind", "exposure": "<b>e"}
    model, events = fitted(data, subjects=subjects, **columns)
    folder = tmp_path_factory.mktemp("awkward")
    return model, write_report(
        model, events, folder, config="key: </pre><b>", notes=["<b>note"], resolutions=3
    )


def column(page, title):
    index = page.locator("#subject-table th").all_inner_texts().index(title)
    return page.locator(f"#subject-table td:nth-child({index + 1})").all_inner_texts()


def test_users_text_stays_text(awkward, visit):
    page = visit(awkward[1])
    assert column(page, "Name") == AWKWARD
    assert page.locator("b:not(:empty)").count() == 0
    assert page.inner_text("#config") == "key: </pre><b>"
    assert "<b>note" in page.inner_text("#summary")
    assert all(name in page.inner_text("#clusters") for name in [*AWKWARD, "<b>m", "<b>e"])
    assert "<b>$x" in page.locator("defs text").all_text_contents()
    assert "adjusted Rand index is 1.000" in page.inner_text("#agreement")
    assert all(name in page.locator("#levels").text_content() for name in AWKWARD)
    assert all(text in page.inner_text("#columns") for text in ["<b>n", *AWKWARD[:2]])
    page.select_option("#colour-by", "kind")
    page.select_option("#contrast-of", f"<b>m = {AWKWARD[1]}")
    page.click("#subject-table [data-subject='1']")
    assert page.inner_text("#chosen-name") == page.text_content("#map-marks") == AWKWARD[1]
    assert set(page.locator("#neighbours button").all_inner_texts()) == set(AWKWARD) - {AWKWARD[1]}
    assert set(page.locator("#map-legend span").all_inner_texts()) == set(AWKWARD[:2])
    assert page.locator("b:not(:empty)").count() == 0
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_the_table_searches_sorts_and_filters(awkward, visit):
    model, path = awkward
    page = visit(path)
    assert column(page, "Cluster") == [str(k) for k in model.labels_]
    assert column(page, "Runner-up") == [str(1 - k) for k in model.labels_]
    assert column(page, "Probability") == [f"{p:.3f}" for p in model.responsibilities_.max(axis=1)]
    for query, found in [
        ("JOKIC nik", ["Nikola Jokić"]),
        ("<!--", AWKWARD[1::2]),
        ("nobody", []),
        ("", AWKWARD),
    ]:
        page.fill("#search", query)
        assert column(page, "Name") == found
    for _ in range(2):
        page.get_by_role("button", name="Events").click()
    assert column(page, "Events") == ["60", "52", "44", "36", "28", "20"]
    page.click("#cluster-1 [data-members]")
    assert (
        column(page, "Name") == [name for name, k in zip(AWKWARD, model.labels_, strict=True) if k == 1][::-1]
    )


def test_a_long_table_is_searched_whole_and_shown_by_the_page(table, fitted, visit, tmp_path):
    page = visit(write_report(*fitted(table(n_subjects=2100, n_events=3), coords="x"), tmp_path))
    rows = page.locator("#subject-table tbody tr")
    assert rows.count() == 1000
    page.click("#more")
    assert rows.count() == 2000
    for _ in range(2):
        page.get_by_role("button", name="Subject").click()
    assert rows.first.locator("td").first.inner_text() == "2099"  # as numbers, not as 999
    page.fill("#search", "2050")
    assert column(page, "Subject") == ["2050"]


def test_a_map_is_the_right_way_up_and_masked(island, visit, tmp_path):
    model, events = island
    page = visit(write_report(model, events, tmp_path))
    picture = Image.open(io.BytesIO(page.locator("#cluster-0 .panel image").first.screenshot())).convert(
        "RGB"
    )
    scale = PanelMaker(Grid.of(result_of(model)), []).intensity((0, 1))[0].scale

    def colour(lon, lat):
        return picture.getpixel(((lon - 10) / 4 * picture.width, (61 - lat) / 2 * picture.height))

    assert picture.height == pytest.approx(picture.width, abs=2)  # 4° by 2°, at 60° north
    assert colour(13.5, 60.5) == colour(11, 59.5) == (255, 255, 255)
    for place in [(12, 59.5), (10.3, 60.5), (12.8, 59.3)]:
        expected = matplotlib.colormaps["magma"](scale.place(model.intensity([place])[0].sum()), bytes=True)
        np.testing.assert_allclose(colour(*place), expected[:3], atol=16)


def captions(path):
    card = re.search(r'id="cluster-0".*?</article>', path.read_text(encoding="utf-8"), re.DOTALL)[0]
    assert not re.search(r"\b(nan|inf)\b", re.sub(r'href="data:[^"]*"', "", card))
    return re.findall(r'aria-label="(.*?)"', card)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("line", ["mark = 0", "mark = 1", "P(mark = 1)"]),
        ("continuous", ["Intensity by x and size", "Mean size", "Density of size"]),
        ("space", ["Intensity by x and z", "Intensity by y and z", "Intensity by z", "mark = 0"]),
    ],
)
def test_each_kind_of_data_gets_its_views(case, expected, request, tmp_path):
    found = captions(write_report(*request.getfixturevalue(case), tmp_path))
    assert found[: 2 + len(expected)] == ["Intensity", "Ratio to pooled", *expected]


def test_of_many_marks_the_commonest_are_drawn(table, fitted, tmp_path):
    data = table(n_subjects=2).assign(mark=lambda t: np.where(t.index < 4, t.index + 100, t.index % 16))
    path = write_report(*fitted(data, coords="x", n_clusters=1), tmp_path)
    assert captions(path) == ["Intensity", *map(str, range(16)), *map(str, range(16))]
    assert "The 16 commonest of the 20 marks" in path.read_text(encoding="utf-8")


def test_a_saved_model_needs_no_events_and_matplotlib_is_left_alone(line, tmp_path):
    line[0].save(tmp_path / "model.npz")
    before = dict(dict.items(matplotlib.rcParams))  # indexing would choose a backend
    path = write_report(mpppfw.load(tmp_path / "model.npz"), None, tmp_path / "new" / "folder")
    assert dict(dict.items(matplotlib.rcParams)) == before
    assert "no residual maps" in path.read_text(encoding="utf-8")
    files = sorted(file.name for file in path.parent.rglob("*"))
    assert files == ["clusters.png", "elbo.png", "figures", "relations.png", "report.html"]


@pytest.mark.parametrize("name", ["plain", "rich"])
def test_a_model_file_of_version_1_gets_its_report(name, visit, tmp_path):
    model = mpppfw.load(Path(__file__).parents[1] / "results" / "version1" / f"{name}.npz")
    page = visit(write_report(model, None, tmp_path))
    assert column(page, "Cluster") == [str(k) for k in model.labels_]
    assert page.locator("#neighbours li").count() == min(10, len(model.labels_) - 1)
    assert "NaN" not in page.inner_text("main")


def test_the_page_is_the_same_whatever_matplotlibs_settings(line, tmp_path, caplog):
    plain = write_report(*line, tmp_path / "plain").parent
    settings = {"text.usetex": True, "font.family": "No Such Font", "savefig.bbox": "tight"}
    settings |= {"figure.autolayout": True, "axes.autolimit_mode": "round_numbers", "axes.grid": True}
    with matplotlib.rc_context(settings):
        styled = write_report(*line, tmp_path / "styled").parent
        assert matplotlib.rcParams["text.usetex"]
    assert not caplog.records
    for name in ["report.html", "figures/clusters.png"]:
        assert (styled / name).read_bytes() == (plain / name).read_bytes()


@pytest.mark.parametrize(("backend", "kept"), [("not_installed_here", None), ("svg", "svg")])
def test_a_backend_that_is_not_installed_is_passed_over(backend, kept):
    code = "import os, mpppfw.report, matplotlib as m\n"
    code += "print(os.getenv('MPLBACKEND'), m.get_backend(auto_select=False))"
    run = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"MPLBACKEND": backend}, capture_output=True, text=True
    )
    assert (run.stdout.split(), run.stderr) == ([backend, str(kept)], "")


def test_warnings_and_advice_come_first(table, fitted, tmp_path):
    data = table(n_subjects=8).query("subject < 4 or index % 5 == 0")
    options = {"shared_baseline": True, "members": "identical"}
    model, events = fitted(data, coords=["x", "y"], n_clusters=1, options=options)
    events = replace(events, warnings=("Mind the data.",), dropped={"outside": 3})
    far = {"type": "LineString", "coordinates": [[50, 50], [60, 60]]}
    page = write_report(model, events, tmp_path, outlines=far, notes=["Mind the data."]).read_text(
        encoding="utf-8"
    )
    summary = page.partition('id="clusters"')[0]
    assert all(text in summary for text in ["shape_only", "3 rows (outside)", "No outline lies on the maps"])
    assert summary.count("Mind the data.") == 1
    assert re.search(r'id="data".*Mind the data.*aria-label="Events"', summary, re.DOTALL)


def test_mistakes_are_explained_and_leave_an_earlier_page(line, island, tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    with pytest.raises(InputError, match="not the events that the model was fitted to"):
        write_report(line[0], island[1], tmp_path)
    with pytest.raises(InputError, match="Expected Events"):
        write_report(line[0], pd.DataFrame(), tmp_path)
    with pytest.raises(InputError, match="Choose another folder"):
        write_report(*line, tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text() == "earlier"
