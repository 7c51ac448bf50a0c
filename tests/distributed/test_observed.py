"""Windows, origins, steps and counts on a cluster, against the same on one machine."""

import numpy as np
import pandas as pd
import pytest

from mpppfw import InputError, MpppfwWarning, PointProcessMixture, read_events, scan_events

KEYS = {"origin": {"t": "onset"}, "window": {"t": ["entry", "exit"]}, "count": "n"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Daily counts by date. The onset is in the files, and the window in a table of subjects."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("days")
    onset = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 90, 16), "D")
    lengths = rng.integers(8, 21, 16)
    subjects = pd.DataFrame(
        {"subject": range(16), "entry": onset, "exit": onset + pd.to_timedelta(lengths, "D")}
    )
    owner, day = np.nonzero(np.arange(21) <= lengths[:, None])
    rows = pd.DataFrame(
        {"subject": owner, "onset": onset[owner], "n": rng.poisson(np.where(owner % 2, 25 - day, 5 + day))}
    )
    rows = rows.assign(t=rows["onset"] + pd.to_timedelta(day, "D"))
    for part in range(2):
        rows[(day > 5) == part].to_parquet(folder / f"{part}.parquet", index=False)
    return folder, subjects


def test_the_same_fit(study, address):
    folder, subjects = study
    local = read_events(folder, subjects=subjects, **KEYS)
    expected = PointProcessMixture().fit(local)
    assert local.domain.bounds.tolist() == [[-0.5, 20.5]]
    assert expected.n_clusters_ == 2
    with scan_events(folder, address=address, subjects=subjects, **KEYS) as scanned:
        assert (scanned.domain, scanned.columns, scanned.dropped) == (local.domain, local.columns, {})
        np.testing.assert_array_equal(scanned.windows, local.windows)
        assert PointProcessMixture().fit(scanned).elbo_ == pytest.approx(expected.elbo_, abs=1e-4)
    shipped = PointProcessMixture(backend={"name": "dask", "address": address}).fit(local)
    assert shipped.elbo_ == pytest.approx(expected.elbo_, abs=1e-4)


def test_events_outside_a_window(study, address):
    folder, subjects = study
    keys = KEYS | {"subjects": subjects.assign(exit=subjects["exit"] - pd.Timedelta(days=2))}
    with pytest.raises(InputError, match=r"outside the subject's own window.*1\.parquet"):
        scan_events(folder, address=address, **keys)
    local = read_events(folder, outside="drop", **keys)
    with scan_events(folder, address=address, outside="drop", **keys) as scanned:
        assert (scanned.n_events, scanned.dropped) == (local.n_events, local.dropped)


def test_a_column_of_counts_is_noticed(study, address):
    with pytest.warns(MpppfwWarning, match="data.count=n"):
        scan_events(study[0], address=address, origin="onset").close()
