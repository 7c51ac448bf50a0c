"""Commands run in this process, in an empty folder, on a small data set."""

import json
import shlex
from dataclasses import dataclass
from pathlib import Path

import pytest

from mpppfw.cli.main import main
from mpppfw.simulation import get_setting, simulate


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def message(self):
        """What a mistake gives: status 2 and one message."""
        assert self.status == 2, self
        assert self.err.startswith("Error: ") and self.err.count("Error: ") == 1, self.err
        assert "Traceback" not in self.err and "HYDRA_FULL_ERROR" not in self.err
        return self.err


@pytest.fixture
def attempt(tmp_path, monkeypatch, capsys):
    """Run a command line, whatever its status."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words):
        status = main([*shlex.split(line), *words])
        return Done(status, *capsys.readouterr())

    return run


@pytest.fixture
def mpppfw(attempt):
    """Run a command line that must succeed."""

    def run(line, *words):
        done = attempt(line, *words)
        assert done.status == 0, done
        return done

    return run


@pytest.fixture(scope="session")
def frames():
    return simulate(get_setting("demo").scaled(subjects=0.25), 0).to_frames()


@pytest.fixture
def fit(frames, tmp_path):
    """The start of a quick fit's command line, with its files in place."""
    for name, frame in zip(["events.csv", "subjects.csv"], frames, strict=True):
        frame.to_csv(tmp_path / name, index=False)
    return "fit events.csv data.subjects=subjects.csv data.domain=[[0,1],[0,1]] basis.knots=3 report=false"


@pytest.fixture
def summary():
    return lambda folder: json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


@pytest.fixture
def listing():
    """Every file and folder below one, with the files' contents."""

    def read(folder="."):
        paths = sorted(Path(folder).rglob("*"))
        return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in paths}

    return read
