"""The look at the data finds what cannot have been meant, its remedies work, and clean data pass."""

import re

import numpy as np
import pandas as pd
import pytest
import shapely
import yaml

from mpppfw import InputError, MpppfwWarning, read_events
from mpppfw.data.look import glance
from mpppfw.simulation import get_setting, simulate

pytestmark = pytest.mark.filterwarnings("error::mpppfw.MpppfwWarning")


def blobs(seed=0, groups=3, subjects=24, events=30, spread=0.05):
    """Tight clusters with nothing between them: the clean data that look most like faults."""
    rng = np.random.default_rng(seed)
    who = np.repeat(np.arange(subjects), rng.poisson(events, subjects))
    xy = rng.uniform(0.15, 0.85, (groups, 2))[who % groups] + rng.normal(0, spread, (len(who), 2))
    xy = np.abs(xy)
    return pd.DataFrame({"subject": who, "x": xy[:, 0], "y": xy[:, 1]})


def trials(seed=0, lengths=10.0, starts=0.0, subjects=24, rate=6):
    rng = np.random.default_rng(seed)
    lengths, starts = np.resize(lengths, subjects), np.resize(starts, subjects)
    who = np.repeat(np.arange(subjects), rng.poisson(rate * lengths))
    t = starts[who] + lengths[who] * rng.random(len(who))
    return pd.DataFrame({"subject": who, "t": t, "start": starts[who], "stop": (starts + lengths)[who]})


def warning(table, **keys):
    with pytest.warns(MpppfwWarning) as caught:
        read_events(table, **keys)
    assert len(caught) == 1, [str(one.message) for one in caught]
    return str(caught[0].message)


def remedy(message):
    """The keys that a message names with their values."""
    named = re.findall(r"'data\.(\w+)=(.*?)'", message) + re.findall(r" data\.(\w+)=(\w+)", message)
    return {key: yaml.safe_load(value.replace(":", ": ")) for key, value in named}


@pytest.mark.parametrize("seed", range(12))
def test_clean_data_pass(seed):
    rng = np.random.default_rng(seed)
    table = blobs(seed, groups=2 + seed % 5, subjects=10 + 5 * seed, events=[4, 30, 200][seed % 3])
    group, uniform = table.subject % 3, rng.random(len(table))
    read_events(table)
    read_events(table[["subject", "x"]])
    read_events(table.round(2))
    read_events(trials(seed, rate=[0.5, 6][seed % 2]), domain=[0, 10])
    read_events(table[["subject"]].assign(t=(group + uniform) / 3))
    read_events(table[["subject"]].assign(t=rng.gamma(2 + 2 * group)))
    read_events(table.assign(exposure=1 + table.subject))


@pytest.mark.parametrize("setting", ["demo", "A_reduced", "B_reduced", "C_reduced"])
def test_simulated_settings_pass(setting):
    events, subjects = simulate(get_setting(setting), 0).to_frames()
    read_events(events, subjects=subjects)


@pytest.mark.parametrize("code", [-999, 9999, -99.9, -1, -32768, 1e30, 250])
@pytest.mark.parametrize("share", [0.01, 0.15, 0.6])
def test_codes(code, share):
    table = blobs().assign(x=lambda frame: 50 * frame.x.abs())
    coded = np.random.default_rng(1).random(len(table)) < share
    message = warning(table.assign(x=table.x.mask(coded, code)))
    assert f"for {coded.sum()} events" in message
    assert (
        read_events(table.assign(x=table.x.mask(coded, code)), **remedy(message)).n_events == (~coded).sum()
    )


def test_a_code_within_the_range():
    table = blobs().assign(x=lambda frame: (100 * frame.x - 50).where(frame.index % 9 > 0, -1))
    assert remedy(warning(table))["na_values"] == {"x": [-1]}


def test_codes_on_a_cycle_and_among_marks():
    table = trials().assign(t=lambda frame: (2.4 * frame.t).where(frame.index % 20 > 0, 99))
    assert "is 99" in warning(table, periodic={"t": 24})
    table = trials().assign(mark=lambda frame: frame.t.where(frame.index % 20 > 0, -999))
    assert read_events(table, **remedy(warning(table))).marks.values.min() > 0


@pytest.mark.parametrize("start", [0, -2])
def test_padding(start):
    table = trials(starts=start)[["subject", "t"]]
    counts = table.subject.value_counts()
    padded = pd.concat([table, pd.DataFrame({"subject": counts.index.repeat(counts.max() - counts), "t": 0})])
    assert read_events(padded, **remedy(warning(padded))).n_events == len(table)


@pytest.mark.parametrize("centre", [0, 0.5])
def test_zeros_in_one_coordinate(centre):
    table = blobs().assign(y=lambda frame: (frame.y - centre).where(frame.index % 12 > 0, 0))
    assert read_events(table, **remedy(warning(table))).n_events == (table.y != 0).sum()


@pytest.mark.parametrize("factor", [3.2808, 2.54])
@pytest.mark.parametrize("spread", [0.05, 0.15])
def test_half_of_the_subjects_in_another_unit_of_length(factor, spread):
    table = blobs(spread=spread).query("x < 1 and y < 1").copy()
    table[["x", "y"]] *= np.where(table.subject < 12, factor, 1)[:, None]
    assert warning(table).startswith("12 subjects")


@pytest.mark.parametrize(("factor", "odd"), [(1000, 1), (1000, 12), (1 / 1000, 2), (60, 3), (3.28, 2)])
def test_subjects_on_another_scale(factor, odd):
    table = trials()
    message = warning(table.assign(t=table.t * np.where(table.subject < odd, factor, 1)))
    assert message.startswith(f"{odd} subject") and "another scale" in message


@pytest.mark.parametrize(
    "keys",
    [
        {"lengths": [3, 6, 12, 20]},
        {"lengths": [8, 16]},
        {"lengths": np.linspace(4, 20, 24)},
        {"starts": np.linspace(0, 15, 24)},
        {"starts": 12 * np.arange(24)},
        {"starts": [0] * 22 + [11] * 2},
        {"starts": [0, 500]},
    ],
)
def test_subjects_in_other_windows(keys):
    table = trials(**keys)
    assert "data.window" in warning(table)
    read_events(table, window={"t": ["start", "stop"]})


def test_an_exposure_that_is_the_windows_length():
    table = trials(lengths=[3, 6, 12, 20]).rename(columns={"stop": "exposure"})
    message = warning(table)
    assert remedy(message) == {"window": {"t": [0, "exposure"]}, "exposure": False}
    read_events(table, **remedy(message))


def test_subjects_each_at_a_place_of_their_own():
    table = blobs().assign(
        left=lambda frame: frame.subject % 6 * 2, bottom=lambda frame: frame.subject // 6 * 2
    )
    table = table.assign(x=table.x + table.left, y=table.y + table.bottom)
    assert "'data.origin={x:COLUMN,y:COLUMN}'" in warning(table)
    read_events(table, origin={"x": "left", "y": "bottom"})


def test_a_domain_or_a_period_in_other_units():
    assert "fill little" in warning(blobs(), domain=[[0, 100], [0, 100]])
    assert "fill little" in warning(trials(), domain=[0, 600])
    assert "Most of the events lie outside" in warning(trials(), domain=[0, 1], outside="drop")
    for cycle, period in ((2 * np.pi, 360), (360, 2 * np.pi), (1, 24), (86400, 24)):
        table = trials().assign(t=lambda frame, cycle=cycle: frame.t / 10 * cycle)
        keys = remedy(warning(table, periodic={"t": period}))
        assert read_events(table, **keys).domain.measure == pytest.approx(cycle)


def test_one_event_a_subject():
    assert "data.subject" in warning(blobs().reset_index(), subject="index")


def test_a_sample_finds_what_all_rows_show(monkeypatch):
    monkeypatch.setattr(glance, "SAMPLE", 2000)
    table = trials(rate=100)
    read_events(table)
    assert "for a few events" in warning(table.assign(t=table.t.where(table.index != 77, -999)))
    message = warning(table.assign(t=table.t.where(table.index % 12 > 0, -999)))
    assert int(re.search(r"about ([\d,]+)", message)[1].replace(",", "")) == pytest.approx(
        len(table) / 12, rel=0.25
    )


CUT = shapely.MultiPolygon([shapely.box(177, -20, 180, -14), shapely.box(-180, -20, -177, -14)])
ACROSS = shapely.Polygon([(177, -20), (-177, -20), (-177, -14), (177, -14)])


@pytest.mark.parametrize("domain", [None, CUT, ACROSS, [[177, -177], [-20, -14]], [[177, 183], [-20, -14]]])
@pytest.mark.parametrize("west", [0, 360])
def test_the_180th_meridian(domain, west):
    table = blobs().assign(x=lambda frame: 177 + 6 * frame.x, y=lambda frame: -20 + 6 * frame.y)
    written = table.assign(x=table.x - west * (table.x > 180))
    events = read_events(written, lonlat=True, domain=domain)
    np.testing.assert_allclose(events.points, table[["x", "y"]])
    assert 177 <= events.domain.axes[0].low < 180 < events.domain.axes[0].high <= 183
    if domain is CUT and not west:
        with pytest.raises(InputError, match=r"meridian.*data\.lonlat=true"):
            read_events(written, domain=domain)
    if domain is None and west:
        assert "180th meridian" in warning(written.rename(columns={"x": "lon"}), coords=["lon", "y"])
        assert "180th meridian" in warning(written, lonlat=True, domain=[[-180, 180], None])


def test_a_column_that_is_mostly_empty():
    table = blobs().assign(z=lambda frame: frame.x.where(frame.index % 3 == 0))
    with pytest.raises(InputError, match=r"data\.coords=\[x,y\]"):
        read_events(table)
    assert "data.coords=[x,y]" in warning(table, missing="drop")
    with pytest.raises(InputError, match="Fill in the gaps"):
        read_events(table.assign(y=table.z))
    assert "data.mark=false" in warning(table.rename(columns={"z": "mark"}), missing="drop")


@pytest.mark.parametrize("slip", ["made.", "ｍａｄｅ"])
def test_levels_that_are_nearly_alike(slip):
    table = blobs().assign(mark=lambda frame: np.resize(["made", "missed", slip], len(frame)))
    assert "spell them alike" in warning(table)


def test_na_among_marks():
    table = blobs().assign(mark=lambda frame: np.resize(["made", "missed", "NA"] + ["made"] * 5, len(frame)))
    assert "data.missing=drop" in warning(table)
    with pytest.warns(MpppfwWarning, match="counts as missing"):
        assert read_events(table, missing="drop").marks.values.tolist() == ["made", "missed"]
    assert len(read_events(table, missing="drop", na_values={"mark": []}).marks.values) == 3
    continents = table.replace({"made": "EU", "missed": "AS"})
    assert read_events(continents).marks.values.tolist() == ["AS", "EU", "NA"]
    assert read_events(continents, missing="drop", na_values="NA").marks.values.tolist() == ["AS", "EU"]


@pytest.mark.parametrize(
    "keys",
    [
        *(
            {"time_zone": "UTC"},
            {"time_unit": "hours"},
            {"date_format": "dayfirst"},
            {"date_format": "%Y%m%d"},
        ),
        *({"sheet": "a"}, {"subjects_sheet": "a"}, {"subjects_id": "a"}, {"na_values": {"z": 0}}),
        *({"encoding": "gbk"}, {"delimiter": ";"}, {"decimal": ","}),
    ],
)
def test_keys_with_no_effect(keys):
    assert warning(blobs(), **keys).startswith(f"data.{next(iter(keys))} has no effect")
