"""`mpppfw compare`, on sweeps that are run and on tables written here."""

import html
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numba import njit
from scipy import stats

from mpppfw.numerics.stopwatch import timing

NAMES = ["a_b & 50% #1 $x^2$ ~{c}", r"\input{gone} <script>alert(1)</script>", "[4,8]", '*"a--b"|']


@pytest.fixture
def compare(mpppfw):
    """Compare a sweep.csv of these columns, where those before `elbo` are the swept keys."""

    def run(keys="", **columns):
        table = pd.DataFrame(columns)
        table.insert(list(table).index("elbo"), "n_subjects", 9)
        Path("sweep").mkdir(exist_ok=True)
        table.rename_axis("job").to_csv("sweep/sweep.csv")
        said = mpppfw(f"compare sweep {keys}").out
        return pd.read_csv("sweep/compare.csv"), said

    return run


def test_a_sweep_of_fits_says_that_seeds_change_nothing_but_the_held_out_events(mpppfw, fit):
    mpppfw(f"{fit} holdout=0.2 out=sweep -m prior=pspline,gp seed=0,1")
    assert "Seeds change nothing" in mpppfw("compare sweep").out
    table, jobs = pd.read_csv("sweep/compare.csv"), pd.read_csv("sweep/sweep.csv")
    assert table["prior"].tolist() == ["pspline", "gp"]
    assert table[["elbo_sd", "n_clusters_sd", "elbo_difference_low"]].isna().all(axis=None)
    for name in ("holdout_log_likelihood", "fit_seconds"):
        by_prior = jobs.groupby("prior", sort=False)[name]
        np.testing.assert_allclose(table[[f"{name}_mean", f"{name}_sd"]], by_prior.agg(["mean", "std"]))
    drawing = Path("sweep/compare.pdf").read_bytes()
    assert drawing.startswith(b"%PDF") and b"/Subtype /Image" not in drawing and b"/Type3" not in drawing


def test_differences_are_paired_by_seed_and_skip_failed_jobs(compare):
    a, b = [-100.0, -7000, -10, -50], [-106.0, -6997, -13]
    table, _ = compare(
        prior=list("aaaabbbb"),
        seed=[0, 1, 2, 3, 3, 2, 1, 0],
        elbo=[*a, None, *b[::-1]],
        error=[""] * 4 + ["no", "", "", ""],
    )
    assert table[["seeds", "failed", "reference"]].to_numpy().tolist() == [[4, 0, True], [3, 1, False]]
    interval = table.loc[1, ["elbo_difference_low", "elbo_difference_high"]].tolist()
    assert interval == pytest.approx(stats.ttest_rel(b, a[:3]).confidence_interval())
    assert "1 job failed" in table["note"][1]


def test_each_data_set_has_the_chosen_reference(compare):
    table, _ = compare("reference=3", events=list("xxyy"), prior=list("abab"), elbo=[-1.0, -3, -50, -40])
    np.testing.assert_array_equal(table["elbo_difference"], [2, np.nan, -10, np.nan])


@pytest.mark.parametrize(
    "key", ["mark", "mark.bins", "model.shape_only", "data.coords", "model.shared_baseline"]
)
def test_elbos_of_different_data_are_not_subtracted(compare, key):
    table, _ = compare(**{key: ["a", "b"]}, elbo=[-1.0, -3], ari=[0.5, 0.75])
    assert np.isnan(table["elbo_difference"][1]) and table["ari_difference"][1] == 0.25
    assert "not comparable" in table["note"][1]


def test_elbos_compare_by_the_members_that_auto_chose(compare):
    for job, kind in enumerate(["identical"] * 5 + ["varying"]):
        Path(f"sweep/{job}").mkdir(parents=True)
        Path(f"sweep/{job}/summary.json").write_text(f'{{"members": "{kind}"}}')
    members = ["identical"] * 2 + ["auto"] * 4
    table, _ = compare(
        members=members, prior=list("aaaabb"), seed=[0, 1] * 3, elbo=[-1.0, -1, -3, -3, -5, -5]
    )
    np.testing.assert_array_equal(table["elbo_difference"], [np.nan, -2, np.nan])


def test_an_earlier_release_s_first_job_is_left_out_of_the_seconds(compare):
    table, _ = compare(
        prior=list("aabb"), seed=[0, 1] * 2, elbo=[-1.0, -2, -3, -4], fit_seconds=[50, 1, 2, 4]
    )
    assert table["fit_seconds_mean"].tolist() == [1, 3]
    assert "compiling" in table["note"][0]


def test_the_stopwatch_leaves_out_compiling_and_nothing_else():
    function = njit(lambda x: x + 1)
    with timing() as cold:
        function(1)
    with timing() as warm:
        function(1)
        time.sleep(0.01)
    assert cold.compile_seconds > 0 == warm.compile_seconds
    assert warm.seconds >= 0.01


def test_names_stay_text_in_the_page(compare):
    compare(basis=NAMES, elbo=[-1.0, -2, -3, -4])
    page = Path("sweep/compare.html").read_text(encoding="utf-8")
    assert "<script" not in page and all(name in html.unescape(page) for name in NAMES)
    assert r"\input" not in Path("sweep/compare.tex").read_text(encoding="utf-8")


def test_names_stay_text_in_latex(compare):
    compare(basis=NAMES, elbo=[-1.0, -2, -3, -4])
    escaped = [
        r"a\_b \& 50\% \#1 \$x\textasciicircum{}2\$ \textasciitilde{}\{c\}",
        r"\textbackslash{}input\{gone\} \textless{}script\textgreater{}alert(1)",
        "{[}4,8]",
        r"{*}\texttt{\char34}a-{}-{}b\texttt{\char34}\textbar{}",
    ]
    text = Path("sweep/compare.tex").read_text(encoding="utf-8")
    assert [name for name in escaped if name not in text] == []


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (None, "", "There is no"),
        ("", "", "Cannot read"),
        ("x,y\n1,2\n", "", "not a sweep's table"),
        ("job,error\n0,no\n", "", "No job in"),
        ("job,n_subjects,elbo\n0,9,high\n", "", "Line 2 of"),
        ("job,n_subjects,elbo\n0,9,-1\n", "reference=4", "reference is 4"),
    ],
)
def test_what_is_no_sweep_is_refused(attempt, content, keys, message):
    if content is not None:
        Path("sweep.csv").write_text(content)
    assert message in attempt(f"compare . {keys}").message
