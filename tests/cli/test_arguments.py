"""From the command line and config files to a config."""

import inspect
import subprocess
import sys
from dataclasses import asdict, field, fields, make_dataclass
from pathlib import Path

import pytest
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from mpppfw import PointProcessMixture, read_events
from mpppfw.cli import groups
from mpppfw.cli.groups import GROUPS
from mpppfw.cli.quoting import decode_keys, protect, quote
from mpppfw.cli.schema import DataConfig, ModelConfig
from mpppfw.plugin.registry import KINDS, installed


@pytest.fixture
def config(mpppfw):
    return lambda line: yaml.safe_load(mpppfw(f"{line} --cfg job --resolve").out)


def as_received(override):
    """The values that the jobs of a sweep get. The sweeper writes each out, and it is parsed again."""
    parser = OverridesParser.create()
    parsed = parser.parse_override(override)
    texts = (
        parsed.sweep_string_iterator() if parsed.is_sweep_override() else [parsed.get_value_element_as_str()]
    )
    values = [parser.parse_override(f"key={text}").value() for text in texts]
    jobs = OmegaConf.create(dict(enumerate(values)))
    decode_keys(jobs)
    return list(OmegaConf.to_container(jobs, resolve=True).values())


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.sampled_from([*"a1 ,()[]{}=~'\"\\$:é漢#*", "${", "${seed}", "null"]), min_size=1).map("".join)
)
def test_any_quoted_text_survives_hydra_and_omegaconf(text):
    assert as_received(f"key={quote(text)}") == [text]


@pytest.mark.parametrize(
    ("typed", "sweeping", "values"),
    [
        ("data.mark=2020", False, ["2020"]),
        ("data.mark=007", False, ["007"]),
        ("data.mark=1e3", False, ["1e3"]),
        ("data.mark=true", False, ["true"]),
        ("data.mark=false", False, [False]),
        ("data.mark=null", False, [None]),
        ("data.mark='null'", False, ["null"]),
        ("data.name=player's name, full", False, ["player's name, full"]),
        ("data.name=${HOME}", False, ["${HOME}"]),
        (r"data.name='\${HOME}'", False, ["${HOME}"]),
        ("data.name=a=b", False, ["a=b"]),
        ("data.coords=t", False, [["t"]]),
        ("data.coords=x,y", False, [["x", "y"]]),
        ("data.coords=[Länge (m, x), y [km],2020]", False, [["Länge (m, x)", "y [km]", "2020"]]),
        ('data.coords=["a,b", it\'s,:(]', False, [["a,b", "it's", ":("]]),
        ("data.coords=[x,y],[t]", True, [["x", "y"], ["t"]]),
        ("data.mark=Größe,size (cm, rounded),'a,b'", True, ["Größe", "size (cm, rounded)", "a,b"]),
        ("data.periodic={hour:24}", False, [{"hour": 24}]),
        (
            "data.domain=[[-1,2.5],[2020-01-01,2021-01-01]]",
            False,
            [[[-1, 2.5], ["2020-01-01", "2021-01-01"]]],
        ),
        ("data.domain=côte (1).geojson", False, ["côte (1).geojson"]),
        ("data.delimiter=,", True, [","]),
        ("data.date_format=%d/%m/%Y %H:%M", False, ["%d/%m/%Y %H:%M"]),
        ("mark.levels=[raté,1,made]", False, [["raté", 1, "made"]]),
        ("mark.levels=[made shot,miss (blocked)]", False, [["made shot", "miss (blocked)"]]),
        ("mark.levels=[a=1,it's,<5,#1,[x] y,2.5]", False, [["a=1", "it's", "<5", "#1", "[x] y", 2.5]]),
        (r"mark.levels=['a,b',c\,d,18_25,nan,true]", False, [["a,b", "c,d", "18_25", "nan", True]]),
        ("mark.levels=[a (1),b],[b,a (1)]", True, [["a (1)", "b"], ["b", "a (1)"]]),
        ("data.domain=[city (v2).geojson,[0,24]]", False, [["city (v2).geojson", [0, 24]]]),
        ("data.domain=[[2020] a & b.geojson, null]", False, [["[2020] a & b.geojson", None]]),
        ("data.periodic={Länge:1}", False, [{"Länge": 1}]),
        ("data.periodic={angle (°, raw): 360, 'a:b':2}", False, [{"angle (°, raw)": 360, "a:b": 2}]),
        ("data.periodic={2020:1,null:0.5},[é]", True, [{"2020": 1, "null": 0.5}, ["é"]]),
        ("data.window={Zeit (s):[début,2020]}", False, [{"Zeit (s)": ["début", "2020"]}]),
        ("data.origin={t: onset (ms)}", False, [{"t": "onset (ms)"}]),
        ("data.step={hour:0.5},false", True, [{"hour": 0.5}, False]),
        ("data.subject=[animal (id),2],id", True, [["animal (id)", "2"], "id"]),
        ("+own={é:[a (b),{c d:1}]}", False, [{"é": ["a (b)", {"c d": 1}]}]),
        ("out=a,b", True, ["a,b"]),
        ("seed=range(2)", True, [0, 1]),
    ],
)
def test_names_arrive_as_typed(typed, sweeping, values):
    assert as_received(protect(typed, sweeping=sweeping)) == values


def test_a_key_in_braces_reaches_the_shown_config_the_fit_and_the_sweeps_table(mpppfw, fit, frames):
    frames[0].rename(columns={"x": "Länge (m)"}).to_csv("events.csv", index=False)
    keys = "data.coords=[Länge (m),y]", "data.periodic={Länge (m):1}", "data.domain=null"
    shown = yaml.safe_load(mpppfw("fit --cfg job", *keys).out)
    mpppfw(f"{fit} -m out=sweep model.n_clusters=1", *keys)
    saved = yaml.safe_load(Path("sweep/0/config.yaml").read_text(encoding="utf-8"))
    assert shown["data"]["periodic"] == saved["data"]["periodic"] == {"Länge (m)": 1}
    assert "{'Länge (m)': 1}" in Path("sweep/sweep.csv").read_text(encoding="utf-8")


def test_the_schema_has_the_arguments_and_defaults_of_the_python_api(config):
    def defaults(function):
        return {name: parameter.default for name, parameter in inspect.signature(function).parameters.items()}

    assert asdict(DataConfig()) | {"source": None} == defaults(read_events)
    composed = config("fit")
    estimator = composed["model"] | {group: composed[group]["name"] for group in GROUPS}
    assert estimator | {"random_state": composed["seed"], "n_jobs": None} == defaults(PointProcessMixture)
    assert list(composed["model"]) == [key.name for key in fields(ModelConfig)]


def test_the_paper_preset(config):
    paper = config("fit +experiment=paper")
    assert (paper["search"]["name"], paper["optimizer"]["name"]) == ("restarts", "lbfgsb")
    assert (paper["basis"]["knots"], paper["basis"]["degree"], paper["prior"]["order"]) == (10, 3, 1)


def test_a_frozen_plugins_union_options_can_be_set(config):
    assert config("demo basis.knots=[3,4]")["basis"]["knots"] == [3, 4]
    assert config("demo basis=gp basis.length_scale=0.2")["basis"]["length_scale"] == 0.2


def test_an_existing_path_with_an_equals_sign_is_not_an_override(config):
    Path("year=2024").mkdir()
    Path("seed=3").mkdir()
    composed = config("fit seed=3 year=2024")
    assert (composed["events"], composed["seed"]) == ("year=2024", 3)


def test_a_plugin_whose_default_suits_no_config_does_not_stop_the_rest(mpppfw, monkeypatch):
    odd = make_dataclass("Odd", [("link", object, field(default=abs))], frozen=True)
    monkeypatch.setitem(groups.ENGINE_GROUPS["search"], "odd", odd)
    warning = mpppfw("fit --cfg job").err
    assert warning.startswith("Warning: search=odd") and "link" in warning


@pytest.mark.parametrize(
    "flags", ["mine/config.yaml", "--config-dir mine --config-name config", "-cp mine -cn config.yaml"]
)
def test_a_config_file_needs_no_defaults_list(config, flags):
    Path("mine").mkdir()
    Path("mine/config.yaml").write_text("search: restarts\nbasis: {name: gp, points: 5}\nseed: 7\n")
    composed = config(f"fit {flags} search.starts=2")
    assert composed["search"] == {"name": "restarts", "starts": 2}
    assert (composed["basis"]["name"], composed["basis"]["points"], composed["seed"]) == ("gp", 5, 7)


def test_the_command_line_replaces_a_files_plugin_and_its_options(config):
    Path("mine.yaml").write_text("basis: {name: gp, points: 5}\n")
    assert "points" not in config("fit mine.yaml basis=bspline")["basis"]


def test_a_users_folder_adds_presets_and_may_use_hydras_defaults_lists(config, mpppfw):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/few.yaml").write_text("# @package _global_\nmodel: {max_clusters: 3}\n")
    Path("mine/run.yaml").write_text("defaults: [config, {experiment: few}, {override prior: gp}, _self_]\n")
    assert config("fit --config-dir mine +experiment=few")["model"]["max_clusters"] == 3
    composed = config("fit mine/run.yaml")
    assert (composed["model"]["max_clusters"], composed["prior"]["name"]) == (3, "gp")
    assert "few, paper" in mpppfw("fit --config-dir mine --help").out


def test_help_and_plugins_list_every_plugin(mpppfw, listing):
    pages = [mpppfw(line).out for line in ("--help", "fit --help", "plugins")]
    for entry in (entry for kind in KINDS for entry in installed().entries(kind)):
        assert all(entry.name in page for page in pages)
        assert [entry.kind, entry.name, entry.package] in [line.split()[:3] for line in pages[2].splitlines()]
        assert all(f"{entry.kind}.{option.name}=" in pages[2] for option in entry.options)
    assert "basis.length_scale=" in mpppfw("demo basis=gp --help").out
    assert listing() == {}


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from mpppfw.cli.main import main\n"
        "assert main(['--help']) == main(['fit', '--help']) == main(['plugins']) == 0\n"
        "heavy = 'pandas pyarrow numba scipy matplotlib cvxpy sklearn shapely dask rich'.split()\n"
        "assert not sys.modules.keys() & heavy, sys.modules.keys() & heavy"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
