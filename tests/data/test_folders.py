"""Parquet folders, Delta tables, JSON, and columns that are made from others."""

import datetime
import io
import json
import uuid

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mpppfw import InputError, MpppfwWarning, read_events

FRAME = pd.DataFrame(
    {"subject": ["007", "a/b", "007", "7"], "x": [1.5, 2, 3, 4], "y": [-1.0, 0, 2, 5], "mark": [1, 0, 0, 1]}
)


def rows(events):
    return sorted(events.to_frames()[0].to_numpy().tolist())


WHOLE = sorted(FRAME.to_numpy().tolist())


@pytest.mark.parametrize("columns", [["subject"], ["mark"], ["mark", "subject"], ["x"]])
def test_partition_columns(tmp_path, columns):
    FRAME.to_parquet(tmp_path, partition_cols=columns)
    assert rows(read_events(tmp_path)) == WHOLE


def test_a_partition_without_a_value_is_missing(tmp_path):
    FRAME.assign(subject=["a", None, "b", "b"]).to_parquet(tmp_path, partition_cols=["subject"])
    assert read_events(tmp_path, missing="drop").dropped == {"missing": 1}


def test_links_are_followed_once_and_files_are_known_by_their_content(tmp_path):
    folder, elsewhere = tmp_path / "events", tmp_path / "elsewhere"
    folder.mkdir(), elsewhere.mkdir()
    FRAME[:1].to_parquet(folder / "000000_0")
    FRAME[1:].to_parquet(elsewhere / "b.parquet")
    (folder / "_SUCCESS").touch(), (folder / "README").write_text("About")
    for name, target in (("one", elsewhere), ("again", elsewhere), ("loop", folder)):
        (folder / name).symlink_to(target)
    assert rows(read_events(folder)) == WHOLE
    FRAME.to_parquet(folder / "a.parquet.bak")
    with pytest.warns(MpppfwWarning, match=r"not 'a\.parquet\.bak'"):
        assert rows(read_events(folder)) == WHOLE
    (folder / "a.parquet.bak").unlink()
    FRAME[["subject"]].drop_duplicates().to_csv(folder / "more.csv")
    with pytest.warns(MpppfwWarning, match=r"Only the Parquet files.*more\.csv"):
        read_events(folder)
    assert not read_events(folder, subjects=folder / "more.csv").warnings
    (folder / "gone").symlink_to(tmp_path / "unmounted")
    with pytest.raises(InputError, match="gone is a link"):
        read_events(folder)


def commit(table, version, *actions):
    (table / "_delta_log").mkdir(exist_ok=True)
    (table / "_delta_log" / f"{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def added(table, name, part, mark):
    part.drop(columns="mark").to_parquet(table / name.replace("%20", " "))
    return {"add": {"path": name, "partitionValues": {"mark": mark}}}


def test_a_delta_table_gives_its_current_rows(tmp_path):
    ones, zeros = FRAME[FRAME.mark == 1], FRAME[FRAME.mark == 0]
    commit(tmp_path, 0, added(tmp_path, "a%201.parquet", ones, "1"), added(tmp_path, "old", FRAME, "0"))
    added(tmp_path, "never-committed.parquet", FRAME, "0")
    commit(tmp_path, 1, added(tmp_path, "new.parquet", zeros, "0"), {"remove": {"path": "old"}})
    assert rows(read_events(tmp_path)) == WHOLE

    log = tmp_path / "_delta_log"
    (log / f"{0:020}.json").unlink()
    with pytest.raises(InputError, match="Delta table that lacks version 0"):
        read_events(tmp_path)
    add = pa.struct([("path", pa.string()), ("partitionValues", pa.map_(pa.string(), pa.string()))])
    files = [("a%201.parquet", [("mark", "1")]), ("old", [("mark", "0")]), None]
    pq.write_table(pa.table({"add": pa.array(files, add)}), log / f"{0:020}.checkpoint.parquet")
    assert rows(read_events(tmp_path)) == WHOLE

    commit(tmp_path, 2, {"add": {"path": "new.parquet", "deletionVector": {"cardinality": 1}}})
    with pytest.raises(InputError, match="marks rows as deleted"):
        read_events(tmp_path)


IDS = [uuid.UUID(int=2**127 + 5), uuid.UUID(int=2**127 + 9)]


@pytest.mark.parametrize("kind", [pa.uuid(), pa.binary(16), pa.binary()])
def test_uuids(tmp_path, kind):
    ids = pa.array([IDS[1].bytes, IDS[0].bytes], kind)
    pq.write_table(pa.table({"subject": ids, "x": [0, 1]}), tmp_path / "a")
    for source in (tmp_path / "a", {"subject": IDS[::-1], "x": [0, 1]}):
        assert rows(read_events(source)) == [[str(IDS[0]), 1], [str(IDS[1]), 0]]


def test_what_pandas_keeps_in_the_metadata(tmp_path):
    listed = pd.DataFrame({"exposure": [3.0, 4, 5]}, index=pd.RangeIndex(10, 40, 10, name="subject"))
    listed.to_parquet(tmp_path / "subjects")
    months = pd.period_range("2024-01", periods=2, freq="M")
    pd.DataFrame({"subject": [30, 10], "t": months}).to_parquet(tmp_path / "events")
    events = read_events(tmp_path / "events", subjects=tmp_path / "subjects")
    assert (events.subjects.tolist(), events.exposure.tolist()) == ([10, 20, 30], [3, 4, 5])
    assert events.points.ravel().tolist() == [0, 31]


@pytest.mark.parametrize(
    "text",
    [
        *(FRAME.to_json(orient=orient) for orient in ("records", "columns", "index", "split", "table")),
        FRAME.to_json(orient="records", lines=True),
        f"```json\n// exported today\n{FRAME.to_json(orient='records', lines=True)}```\n",
        json.dumps(FRAME.to_dict("list")),
        json.dumps({"version": 2, "events": FRAME.to_dict("records")}, indent=2),
    ],
    ids=range(9),
)
def test_json(text):
    assert rows(read_events(io.StringIO(text))) == WHOLE


def test_json_that_is_cut_short_or_no_table():
    with pytest.raises(InputError, match="not valid JSON"):
        read_events(io.StringIO(FRAME.to_json(orient="records")[:-9]))
    with pytest.raises(InputError, match="holds no one table"):
        read_events(io.StringIO('{"a": [{"x": 1}], "b": [{"x": 2}]}'))


PAIRS = FRAME[["x", "y"]].to_numpy().tolist()


def with_places(places):
    return FRAME[["subject", "mark"]].assign(place=places)


@pytest.mark.parametrize(
    "source",
    [
        *(
            lambda form=form: io.StringIO(with_places([form.format(*p) for p in PAIRS]).to_csv())
            for form in ("[{}, {}]", "({},{})", "POINT ({} {})", "[ {}  {}]", "{}, {}", "c({}, {})")
        ),
        lambda: with_places(PAIRS),
        lambda: pl.from_pandas(with_places(PAIRS)).cast({"place": pl.Array(pl.Float64, 2)}),
        lambda: io.BytesIO(with_places(FRAME[["x", "y"]].to_dict("records")).to_parquet()),
        lambda: io.StringIO(with_places(PAIRS).to_json(orient="records")),
        lambda: io.StringIO(with_places(FRAME[["x", "y"]].to_dict("records")).to_json(orient="records")),
    ],
)
def test_a_column_of_pairs_gives_two_coordinates(source):
    events = read_events(source(), coords="place")
    assert [axis.name for axis in events.domain.axes] == ["place.x", "place.y"]
    assert events.points.tolist() == read_events(source(), domain=events.domain).points.tolist() == PAIRS


def test_lists_of_another_length():
    assert read_events(with_places([None, *PAIRS[1:]]), coords="place", missing="drop").n_events == 3
    with pytest.raises(InputError, match="another length at row 3"):
        read_events(with_places([*PAIRS[:3], [1, 2, 3]]), coords="place")


def test_several_columns_name_a_subject():
    table = pd.DataFrame({"animal": ["a|1", "a", "a", "b"], "trial": ["2", "1|2", "3.0", "3"], "x": range(4)})
    listed = pd.DataFrame({"Trial": ["2", "1|2", 3, 3, 4], "animal": ["a|1", "a", "a", "b", "b"]})
    for source in (table, io.StringIO(table.to_csv())):
        events = read_events(
            source, subject=["animal", "trial"], subjects=listed.assign(exposure=range(1, 6))
        )
        assert events.subjects[events.owner].tolist() == [r"a\|1|2", r"a|1\|2", "a|3", "b|3"]
        assert (events.exposure[events.owner].tolist(), events.n_subjects) == ([1, 2, 3, 4], 5)
    again = read_events(events.to_frames()[0], subject=["animal", "trial"])
    assert again.subjects[again.owner].tolist() == events.subjects[events.owner].tolist()
    with pytest.raises(InputError, match=r"no column 'trail'.*Did you mean 'trial'"):
        read_events(table, subject=["animal", "trail"])
    with pytest.raises(InputError, match=r"1 missing.*row 1"):
        read_events(table.assign(trial=[1, None, 2, 2]), subject=["animal", "trial"])


@pytest.mark.parametrize("number_format", ["[h]:mm:ss", "h:mm"])
def test_durations_in_a_workbook(tmp_path, number_format):
    book, hours = openpyxl.Workbook(), [0.5, 24, 42.25, 2000]
    book.active.append(["subject", "t", "exposure"])
    for row, value in enumerate(hours, start=2):
        book.active.append(["a", value / 24, datetime.timedelta(hours=30)])
        book.active.cell(row, 2).number_format = number_format
    book.save(tmp_path / "a.xlsx")
    events = read_events(tmp_path / "a.xlsx")
    assert (events.points.ravel().tolist(), events.exposure.tolist()) == (hours, [1800])


@pytest.mark.parametrize("size", [200_000, 3_000_000])
@pytest.mark.parametrize("row", [0, 2])
def test_a_huge_cell_in_an_unused_column(size, row):
    notes = np.array([""] * 4, dtype=object)
    notes[row] = 'a "note",\nand so on; ' * (size // 21)
    assert rows(read_events(io.StringIO(FRAME.assign(note=notes).to_csv(index=False) + "\n,,,,\n"))) == WHOLE
