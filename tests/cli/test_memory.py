"""Running out of memory is one message, however it is found out."""

import errno
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from mpppfw import InputError
from mpppfw.cli import fit as fit_command


def blamed_on_the_file():
    raise InputError("events.csv is damaged") from pa.ArrowMemoryError("malloc of size 64 failed")


def fail(error):
    raise error


@pytest.mark.parametrize(
    "exhaust",
    [
        lambda: np.empty(2**58),
        lambda: fail(MemoryError()),
        lambda: fail(OSError(errno.ENOMEM, "Not enough space")),
        lambda: fail(RuntimeError("can't start new thread")),
        lambda: fail(ImportError("libllvmlite.so: failed to map segment from shared object")),
        blamed_on_the_file,
    ],
)
def test_in_a_fit_and_in_a_sweep(attempt, fit, monkeypatch, exhaust):
    monkeypatch.setattr(fit_command, "read_events", lambda *_, **__: exhaust())
    assert attempt(fit).message.startswith("Error: There is not enough memory")
    assert attempt(f"{fit} -m out=sweep").status == 2
    assert "not enough memory" in Path("sweep/sweep.csv").read_text()


def test_a_bug_is_still_a_traceback(attempt, fit, monkeypatch):
    monkeypatch.setattr(fit_command, "read_events", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        attempt(fit)
