"""A folder read by the workers, against `read_events` of the same folder."""

import json
import pickle
import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from mpppfw import InputError, MpppfwWarning, PointProcessMixture, read_events, scan_events
from mpppfw.cli.main import main
from mpppfw.data.formats.table import Dialect
from mpppfw.distributed import connection, marks, scan
from mpppfw.distributed.folder import Files
from mpppfw.distributed.scanned import source_of


def write(folder, *parts):
    folder.mkdir(exist_ok=True)
    for number, part in enumerate(parts):
        part.to_parquet(folder / f"part-{number}.parquet", index=False)
    return folder


def halves(rows=40):
    """Subjects 0 to 3 in the first and 2 to 5 in the second, with different ranges and mark levels."""
    rng = np.random.default_rng(0)
    return [
        pd.DataFrame(
            {
                "subject": np.arange(rows) % 4 + 2 * part,
                "x": rng.random(rows) / 2 + part / 2,
                "y": rng.random(rows),
                "mark": rng.choice(["a", "bc"[part]], rows),
            }
        )
        for part in range(2)
    ]


def event_rows(events, positions):
    found = events.marks.values[events.marks.codes] if events.marks else [None] * events.n_events
    return list(zip(positions[events.owner].tolist(), events.points.tolist(), found, strict=True))


def assert_reads_alike(folder, address, **keys):
    with warnings.catch_warnings(action="ignore", category=MpppfwWarning):
        local, scanned = read_events(folder, **keys), scan_events(folder, address=address, **keys)
    with scanned:
        source = source_of(scanned, None)
        shards = source.shards.fetch()
    for name in ("subjects", "exposure", "counts", "names", "truth"):
        np.testing.assert_array_equal(getattr(scanned, name), getattr(local, name), strict=True)
    for name in ("domain", "columns", "n_subjects", "n_events", "dropped", "notes"):
        assert getattr(scanned, name) == getattr(local, name)
    assert len(scanned.warnings) == len(local.warnings)
    assert [
        row for pair in zip(shards, source.positions, strict=True) for row in event_rows(*pair)
    ] == event_rows(local, np.arange(local.n_subjects))
    if local.marks:
        np.testing.assert_array_equal(source.totals.mark_values, local.marks.values, strict=True)
        np.testing.assert_array_equal(source.totals.mark_counts, local.marks.counts)
    return scanned


def dated(part, number):
    return part.assign(t=pd.Timestamp("2024-03-01 10:00") + pd.to_timedelta(90 * part.x + 20 * number, "D"))


def with_gaps(part, number):
    part = part.assign(exposure=(part.subject + 1.0).where(part.subject != [0, 3][number]))
    part.loc[[4, 6], "x"], part.loc[9, "mark"], part.loc[10, "subject"] = np.nan, None, np.nan
    return part


LISTED = pd.DataFrame(
    {"id": range(8), "exposure": np.arange(8) + 1.0, "who": list("abcdefgh"), "k": [0, 1] * 4}
)
CASES = {
    "subjects, ranges and levels that differ": (lambda part, _: part, {}),
    "no marks": (lambda part, _: part, {"mark": False}),
    "subjects without events": (lambda part, _: part, {"subjects": LISTED, "name": "who", "truth": "k"}),
    "subjects without exposure": (
        lambda part, _: part,
        {"subjects": LISTED.assign(exposure=[1, 1, *[np.nan] * 4, 1, 1]), "missing": "drop"},
    ),
    "per-subject columns in the files": (
        lambda part, _: part.assign(exposure=part.subject + 0.5, k=part.subject % 2, who=part.mark),
        {"truth": "k", "name": "who"},
    ),
    "text ids": (
        lambda part, _: part.assign(subject=("00" + part.subject.astype(str)).astype("category")),
        {},
    ),
    "whole marks in one file": (lambda part, n: part.assign(mark=[part.subject, part.subject / 2][n]), {}),
    "one level in each file": (lambda part, n: part.assign(mark=bool(n)), {}),
    "one level in all": (lambda part, _: part.assign(mark=1), {}),
    "two spellings": (lambda part, n: part.assign(mark=["Made", "made"][n]).iloc[n:], {}),
    "constant within each file": (lambda part, n: part.assign(x=n), {}),
    "missing values": (with_gaps, {"missing": "drop"}),
    "a file all outside": (lambda part, _: part, {"domain": [[0, 0.4], None], "outside": "drop"}),
    "a file all missing": (lambda part, n: part.assign(y=[np.nan, part.y][n]), {"missing": "drop"}),
    "an empty file": (lambda part, n: part.iloc[: 40 * n], {}),
    "a far outlier": (lambda part, n: part.assign(y=part.y.where(part.index > 0, 100 * n)), {}),
    "dates": (dated, {"coords": ["t", "y"]}),
    "dates in a zone": (dated, {"coords": "t", "time_zone": "Europe/Paris", "time_unit": "hour"}),
    "a daily cycle": (dated, {"coords": "t", "periodic": {"t": 24}, "time_unit": "hours"}),
    "hours": (lambda part, n: part.assign(x=part.index % 12 + 12 * n), {"periodic": "x"}),
    "a code": (lambda part, _: part.assign(y=part.y.where(part.index % 8 > 0, -999)), {}),
    "two columns for an id": (lambda part, n: part.assign(trial=n), {"subject": ["subject", "trial"]}),
    "pairs": (lambda part, _: part.assign(at=part[["x", "y"]].to_numpy().tolist()), {"coords": "at"}),
    "dates as digits": (
        lambda part, n: part.assign(t=20240101 + part.index % 20 + 100 * n * (part.index % 3)),
        {"coords": "t"},
    ),
    "the 180th meridian": (lambda part, _: part.assign(x=(359.5 + part.x) % 360 - 180), {"lonlat": True}),
    "a polygon": (
        lambda part, _: part,
        {"domain": {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1], [0, 0]]]}, "outside": "drop"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_scan_finds_what_reading_finds(case, tmp_path, address):
    change, keys = CASES[case]
    assert_reads_alike(write(tmp_path, *map(change, halves(), range(2))), address, **keys)


def test_partition_columns_reach_the_workers(tmp_path, address):
    pd.concat(halves()).to_parquet(tmp_path, partition_cols=["subject", "mark"], index=False)
    assert assert_reads_alike(tmp_path, address).columns.mark == "mark"


def test_a_large_folder_may_have_one_rounded_coordinate_and_one_exact(tmp_path, address, monkeypatch):
    monkeypatch.setattr(scan, "QUANTILES", 300)
    parts = [part.assign(y=part["y"].round(1)) for part in halves(3000)]
    assert_reads_alike(write(tmp_path / "parts", *parts), address)


def test_a_large_folders_domain_is_exact_though_only_quantiles_travel(tmp_path, address, monkeypatch):
    monkeypatch.setattr(scan, "QUANTILES", 300)
    parts = [dated(part, number) for number, part in enumerate(halves(1000) + halves(503))]
    parts[2].loc[17, "y"] = 50
    scanned = assert_reads_alike(write(tmp_path, *parts), address)
    assert "Far outliers" in scanned.warnings[0] and "except 1 event" in scanned.warnings[0]


MISTAKES = {
    r"'x' of .*part-1\.parquet has 1 missing .* at row 7": (
        lambda p: p.assign(x=p.x.where(p.index != 7)),
        {},
    ),
    r"has 40 events outside .*part-1\.parquet at rows 0, 1.*data\.outside=drop": (
        lambda part: part,
        {"domain": [[0, 0.5], [0, 1]]},
    ),
    "80 events outside .* None is inside": (
        lambda part: part,
        {"domain": [[2, 3], [0, 1]], "outside": "drop"},
    ),
    r"part-1\.parquet has no column 'y'": (lambda part: part.drop(columns="y"), {}),
    r"part-1\.parquet differs .* type": (lambda part: part.assign(mark=1), {}),
    r"'exposure' .* varies within 2 subjects \(2, 3\)": (lambda part: part.assign(exposure=2.0), {}),
    r"lacks 1 subject .*: 5": (lambda part: part, {"subjects": LISTED[:5], "subjects_id": "id"}),
    r"no column 'player'": (lambda part: part, {"subject": "player"}),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named_with_its_file(message, tmp_path, address):
    (change, keys), (good, other) = MISTAKES[message], (part.assign(exposure=1.0) for part in halves())
    with pytest.raises(InputError, match=message):
        scan_events(write(tmp_path, good, change(other)), address=address, **keys)


def test_what_is_no_folder_of_whole_files_is_refused(tmp_path, address):
    file = write(tmp_path, *halves()) / "part-1.parquet"
    with pytest.raises(InputError, match="not a folder"):
        scan_events(file, address=address)
    with pytest.raises(TypeError, match="cords"):
        scan_events(tmp_path, address=address, cords="x")
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"Cannot read .*part-1\.parquet"):
        scan_events(tmp_path, address=address)


def test_a_file_that_changed_or_vanished_is_not_read_in_place_of_a_lost_shard(tmp_path):
    one, other = halves()
    files = Files.listed(str(write(tmp_path, one, other)), ["x"])
    write(tmp_path, one, other[1:])
    with pytest.raises(InputError, match=r"part-1\.parquet has changed"):
        files.open(Dialect())
    (tmp_path / "part-0.parquet").unlink()
    with pytest.raises(InputError, match=r"cannot see .*part-0\.parquet"):
        files.open(Dialect())


def test_scanned_events_are_fitted_only_where_they_are_and_while_open(tmp_path, address):
    with scan_events(write(tmp_path, *halves()), address=address) as scanned:
        with pytest.raises(InputError, match="Give the address to scan_events"):
            PointProcessMixture(backend={"name": "dask", "address": address.removeprefix("tcp://")}).fit(
                scanned
            )
        with pytest.raises(InputError, match="cannot be copied"):
            pickle.dumps(scanned)
    assert "80 events of 6 subjects, closed" in repr(scanned)
    with pytest.raises(InputError, match="closed"):
        PointProcessMixture().fit(scanned)


@pytest.mark.parametrize(("mark", "coords"), [("binned", ["x", "y"]), ("continuous", ["x"])])
def test_a_mark_with_very_many_values_travels_as_quantiles(
    mark, coords, tmp_path, address, events, monkeypatch
):
    monkeypatch.setattr(marks, "MOST_VALUES", 500)
    table, listed = events.to_frames()
    table["mark"] += np.random.default_rng(0).random(len(table))
    folder, keys = write(tmp_path, table[::2], table[1::2]), {"subjects": listed, "coords": coords}
    model = PointProcessMixture(mark=mark, basis={"name": "bspline", "knots": 3})
    with scan_events(folder, address=address, **keys) as scanned:
        totals = source_of(scanned, None).totals
        labels = model.fit(scanned, start=events.truth).labels_
    values = totals.mark_values
    assert len(values) <= 500 and (values[0], values[-1]) == (table.mark.min(), table.mark.max())
    np.testing.assert_array_equal(totals.mark_counts, np.histogram(table.mark, [*values, np.inf])[0])
    assert totals.mark_counts.max() < 4 * len(table) / 500
    assert "quantiles" in scanned.notes[-1]
    np.testing.assert_array_equal(labels, model.fit(read_events(folder, **keys), start=events.truth).labels_)


@pytest.fixture
def shuffled(tmp_path, events):
    """Every subject's events are spread over three files."""
    table, listed = events.to_frames()
    listed.to_csv(tmp_path / "subjects.csv", index=False)
    return write(tmp_path / "events", table[::3], table[1::3], table[2::3]), tmp_path / "subjects.csv"


def test_a_killed_workers_files_are_read_again(shuffled, address, events, kill_a_worker):
    folder, listed = shuffled
    with scan_events(folder, address=address, subjects=listed) as scanned:
        calm = PointProcessMixture().fit(scanned, start=events.truth)
        kill_a_worker(at_trip=3)
        disturbed = PointProcessMixture().fit(scanned, start=events.truth)
    np.testing.assert_array_equal(disturbed.responsibilities_, calm.responsibilities_)
    np.testing.assert_array_equal(disturbed.elbo_trace_, calm.elbo_trace_)


def test_the_command_line_uses_one_cluster_and_finds_the_local_clusters(shuffled, address, monkeypatch):
    (folder, listed), started = shuffled, []

    def shared_cluster(workers):
        started.append(workers)
        return nullcontext(address)

    monkeypatch.setattr(connection, "local_cluster", shared_cluster)
    outs = {backend: folder.parent / backend for backend in ("local", "dask")}
    for backend, out in outs.items():
        keys = [f"data.subjects={listed}", f"backend={backend}", f"out={out}", "n_jobs=2", "basis.knots=3"]
        assert main(["fit", str(folder), *keys, "report=false"]) == 0
    assert started == [2]
    pd.testing.assert_frame_equal(*(pd.read_csv(out / "assignments.csv") for out in outs.values()), atol=1e-4)
    local, remote = (json.loads((out / "summary.json").read_text()) for out in outs.values())
    assert remote["elbo"] == pytest.approx(local["elbo"], abs=1e-4)
