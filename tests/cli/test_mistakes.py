"""A mistake gives one message on stderr and status 2, and leaves nothing behind."""

from pathlib import Path

import pytest

FILES = {
    "broken.yaml": "a: [",
    "list.yaml": "- 1",
    "typo.yaml": "sed: 1",
    "defaults.yaml": "defaults: [{basis: gp, prior: gp}]",
    "foreign.npz": "not a model",
    "events.csv": "subject,x\na,0.5\nb,3\n",
}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fitt", "Did you mean fit?"),
        ("fit", "mpppfw fit EVENTS"),
        ("fit absent.csv", "absent.csv"),
        ("fit events.csv events.csv", "add -m"),
        ("fit events.csv data.mark=two words", "Put quotes"),
        ("fit events.csv --seed 1", "key=value"),
        ("fit events.csv data.domain=[[0,1]]", "data.outside=drop"),
        ("fit events.csv data.subjct=a", "Did you mean data.subject?"),
        ("fit events.csv +data.subjct=a", "Did you mean data.subject?"),
        ("fit events.csv outlines=absent.geojson", "absent.geojson"),
        ("demo basis=spline", "Choose from: bspline"),
        ("demo basis.knot=3", "basis.knots, basis.degree"),
        ("demo +basis.knot=3", "knots"),
        ("demo basis.knots=many", "basis.knots is 'many'"),
        ("demo basis.knots=[1,2", "cannot be read"),
        ("demo mark=none mark.bins=3", "mark=none takes no options"),
        ("demo seed=a", "seed: Value 'a'"),
        ("demo seed=-1", "seed is -1"),
        ("demo seed=1,2", "add -m"),
        ("demo seed=${nope}", "'nope' not found"),
        ("demo holdout=1", "holdout is 1"),
        ("demo model.max_clusters=0", "model.max_clusters is 0"),
        ("demo experiment=paper", "+experiment=NAME"),
        ("demo +experiment=papr", "Did you mean paper?"),
        ("demo out=", "out is empty"),
        ("demo out=events.csv", "it is a file"),
        ("demo out=events.csv/below", "Cannot write to out"),
        ("demo --config-dir absent", "absent does not exist"),
        ("demo absent.yaml", "absent.yaml cannot be read"),
        ("demo broken.yaml", "line 1"),
        ("demo list.yaml", "key: value"),
        ("demo typo.yaml", "Did you mean seed?"),
        ("demo defaults.yaml", "Too many keys"),
        ("demo -m basis=bspline,gp basis.knots=3", "basis=gp option"),
        ("demo -m hydra/launcher=ray", "joblib"),
        ("simulate simulation.setting=D", "A_reduced"),
        ("predict events.csv", "MODEL EVENTS"),
        ("predict foreign.npz events.csv", "foreign.npz"),
        ("plugins kind=bases", "Did you mean basis?"),
        ("plugins -m", "nothing to sweep"),
    ],
)
def test_a_mistake(attempt, listing, line, words):
    for name, text in FILES.items():
        Path(name).write_text(text)
    assert words in attempt(line).message
    assert listing().keys() == FILES.keys()


def test_a_folder_that_takes_no_files_is_found_before_the_events_are_read(attempt, monkeypatch):
    def refuse(**_):  # permission bits would not stop root, as whom CI runs
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    assert "Cannot write to out=.: Permission denied" in attempt("fit absent.csv out=.").message
