import csv
import io
import json
import re

import numpy as np
import pandas as pd
import pytest

import mpppfw
from mpppfw.estimator import result_of
from mpppfw.results.files import atomic, write_text
from mpppfw.results.tables import csv_text, summary, write_tables


def test_the_tables_agree_with_the_model(case):
    model, events, tables = case.model, case.events, case.model.tables()
    assignments, clusters = tables["assignments"], tables["clusters"]
    assert list(assignments) == ["subject", "cluster", "probability", "n_events", "exposure", "name"]
    assert assignments.subject.tolist() == events.subjects.tolist()
    assert assignments.cluster.tolist() == model.labels_.tolist()
    np.testing.assert_array_equal(
        tables["responsibilities"][["cluster_0", "cluster_1"]], model.responsibilities_
    )
    sums = assignments.groupby("cluster")[["n_events", "exposure"]].sum()
    np.testing.assert_allclose(clusters[["n_events", "exposure"]], sums)
    np.testing.assert_allclose(clusters.event_rate, sums.n_events / sums.exposure, rtol=0.04)
    predicted = model.tables(events)["assignments"]
    pd.testing.assert_frame_equal(predicted[list(assignments)], assignments)
    np.testing.assert_array_equal(predicted.typicality, model.typicality(events))
    facts = json.loads(json.dumps(summary(result_of(model)), allow_nan=False))
    assert (facts["n_events"], facts["cluster_sizes"]) == (events.n_events, clusters["size"].tolist())


def test_mark_shares_and_means_are_the_members(kind, make_table):
    frame = make_table()
    for name, column, values in (
        ("plain", "share_hit", frame.made == "hit"),
        ("continuous", "mark_mean", frame["size"]),
    ):
        model = kind(name).model
        observed = values.groupby(model.labels_[frame.subject.astype(int)]).mean()
        np.testing.assert_allclose(model.tables()["clusters"][column], observed, rtol=0.01)


def cells(table):
    return list(csv.reader(io.StringIO(csv_text(table), newline="")))


def test_formulas_stay_text_and_can_be_restored():
    texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "'=1+1", "''@x", "-", "-1\n=2", "＝1"]
    (header,), *rows = cells(pd.DataFrame({"=name": texts}))
    assert header == "'=name"
    assert [cell for (cell,) in rows] == [f"'{text}" for text in texts]
    assert [re.sub(r"^'(?='*\s*[-=+@＝＋－＠])", "", cell) for (cell,) in rows] == texts


def test_ordinary_text_and_numbers_are_left_alone():
    texts = [
        "007",
        "-5",
        "-0.5e3",
        "+44",
        "NA",
        "O'Neal",
        "'t Hart",
        "a=b",
        "a,b",
        'say "hi"',
        "a\rb",
        "Dončić",
    ]
    table = pd.DataFrame(
        {"id": texts, "kind": pd.Categorical(texts), "value": -0.1 - 0.2, "mixed": [-3, None] * 6}
    )
    rows = cells(table)[1:]
    assert [row[0] for row in rows] == [row[1] for row in rows] == texts
    assert float(rows[0][2]) == -0.1 - 0.2


def test_written_tables_read_back(plain, tmp_path):
    write_tables(plain.model.tables(), tmp_path)
    for name, table in plain.model.tables().items():
        found = pd.read_csv(tmp_path / f"{name}.csv", dtype={"subject": str})
        pd.testing.assert_frame_equal(found, table, check_dtype=False, rtol=1e-12)


def test_an_interrupted_write_leaves_the_earlier_file_and_no_litter(tmp_path):
    path = tmp_path / "result"
    write_text(path, "earlier")
    with pytest.raises(KeyboardInterrupt), atomic(path) as file:
        file.write(b"later")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"


def test_a_rewrite_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "result", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    write_text(link, "é")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == ("é".encode(), 0o600)


@pytest.mark.parametrize("name", ["absent/result", "."])
def test_an_impossible_path_is_the_users_mistake(tmp_path, name):
    with pytest.raises(mpppfw.InputError, match="Cannot write"):
        write_text(tmp_path / name, "")
