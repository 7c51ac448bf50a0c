"""What a model answers about events that only the workers have read, against the same on one machine."""

import json
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from mpppfw import InputError, MpppfwWarning, PointProcessMixture, read_events, scan_events
from mpppfw.cli.main import main
from mpppfw.data.thin import thin
from mpppfw.distributed import connection
from mpppfw.distributed.thinning import thin_scanned
from mpppfw.estimator import result_of
from mpppfw.model.members import observed
from mpppfw.results.scores import held_out

SMALL = {"name": "bspline", "knots": 3}
KEYS = {
    "plain": {"domain": [[0, 1], [0, 1]], "count": False, "window": False},
    "counted in windows": {"domain": [[0, 1], [0, 1]], "count": "n", "window": {"x": ["entry", "exit"]}},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory, events):
    """Half of the subjects lie in one file each, and the others are spread over both."""
    folder, (table, listed) = tmp_path_factory.mktemp("answers"), events.to_frames()
    listed = listed.assign(entry=0.0, exit=np.where(listed.index % 3, 1.0, 0.8))
    table = table[table.x <= table.subject.map(listed.set_index("subject").exit)]
    table = table.assign(n=1 + (table.index % 7 == 0))
    owner = pd.factorize(table.subject)[0]
    file = np.where(owner % 2, table.index, owner // 2) % 2
    (folder / "events").mkdir()
    for number in range(2):
        table[file == number].to_parquet(folder / "events" / f"{number}.parquet", index=False)
    listed.to_csv(folder / "subjects.csv", index=False)
    return folder / "events", folder / "subjects.csv"


@pytest.mark.parametrize(
    ("members", "kind"),
    [("identical", "counted in windows"), ("varying", "plain"), ("varying", "counted in windows")],
)
def test_every_answer_equals_the_local_one(members, kind, study, address):
    folder, keys = study[0], KEYS[kind] | {"subjects": study[1]}
    local = read_events(folder, **keys)
    expected = PointProcessMixture(members=members, basis=SMALL).fit(local, start=local.subjects % 2)
    with scan_events(folder, address=address, **keys) as scanned:
        model = PointProcessMixture(members=members, basis=SMALL).fit(scanned, start=local.subjects % 2)
        for method in ("predict_proba", "score_samples", "typicality"):
            answers = getattr(model, method)(scanned), getattr(expected, method)(local)
            np.testing.assert_allclose(*answers, rtol=1e-5, atol=1e-4, err_msg=method)
        np.testing.assert_allclose(model.transform(scanned), model.transform(local), atol=1e-8)
        pd.testing.assert_frame_equal(*(model.tables(e)["assignments"] for e in (scanned, local)))
        assert held_out(result_of(model), scanned) == pytest.approx(held_out(result_of(expected), local))
        checks = model.check(scanned), model.check(local)
        if members == "varying":
            pd.testing.assert_frame_equal(*(model.resolutions(e, most=3) for e in (scanned, local)))
        else:
            with pytest.raises(InputError, match="needs the events on this machine"):
                model.stability(scanned)
            assert "were left out" in model._findings(scanned, 3, None).advice[-1]
    for name in ("observed", "expected", "misfit", "dispersion"):
        np.testing.assert_allclose(*(getattr(check, name) for check in checks), atol=1e-8, err_msg=name)


@pytest.mark.parametrize("kind", KEYS)
def test_subjects_taken_a_few_at_a_time_give_the_same(kind, study, address, monkeypatch):
    keys = KEYS[kind] | {"subjects": study[1]}
    local, model = read_events(study[0], **keys), PointProcessMixture(members="varying", basis=SMALL)

    def answers(events):
        model.fit(events, start=local.subjects % 2)
        scores = model.score_samples(local), held_out(result_of(model), local)
        return model.embedding_, model.check(local).observed, *scores

    at_once = answers(local)
    monkeypatch.setattr(observed, "SUBJECTS_AT_ONCE", 12)  # the traits still come from all subjects
    with scan_events(study[0], address=address, **keys) as scanned:
        for in_runs in (answers(local), answers(scanned)):
            for one, other in zip(in_runs, at_once, strict=True):
                np.testing.assert_allclose(one, other, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("kind", KEYS)
def test_thinning_parts_the_events(kind, study, address):
    keys = KEYS[kind] | {"subjects": study[1]}
    with scan_events(study[0], address=address, **keys) as scanned:
        kept, unseen = thin_scanned(scanned, 0.2, np.random.default_rng(1))
    np.testing.assert_array_equal(kept.counts + unseen.counts, scanned.counts)
    assert unseen.n_events == pytest.approx(0.2 * scanned.n_events, rel=0.1)
    if kind == "plain":
        local = thin(read_events(study[0], **keys), 0.2, np.random.default_rng(1))[1]
        np.testing.assert_array_equal(unseen.counts, local.counts)


def test_what_the_workers_warn_of_is_said(study, address):
    local = read_events(study[0], subjects=study[1], **KEYS["counted in windows"])
    model = PointProcessMixture(members="identical", basis=SMALL).fit(local, start=local.subjects % 2)
    with (
        scan_events(study[0], address=address, subjects=study[1], domain=local.domain, count="n") as scanned,
        pytest.warns(MpppfwWarning, match="fitted with window"),
    ):
        model.predict(scanned)


def test_the_command_line_holds_out_checks_and_predicts(study, address, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "local_cluster", lambda workers: nullcontext(address))
    folder, subjects, found = str(study[0]), f"data.subjects={study[1]}", []
    options = ["holdout=0.2", "basis.knots=3", "members=varying", "data.count=false", "report=false"]
    for backend in ("local", "dask"):
        fit, new = tmp_path / backend, tmp_path / f"{backend}-new"
        assert main(["fit", folder, subjects, *options, f"backend={backend}", f"out={fit}"]) == 0
        assert main(["predict", str(fit), folder, subjects, f"backend={backend}", f"out={new}"]) == 0
        found.append((json.loads((fit / "summary.json").read_text()), pd.read_csv(new / "assignments.csv")))
    (local, local_rows), (remote, remote_rows) = found
    assert remote["holdout_log_likelihood"] == pytest.approx(local["holdout_log_likelihood"])
    assert remote["warnings"] == local["warnings"]
    pd.testing.assert_frame_equal(remote_rows, local_rows, atol=1e-4)
