"""Whatever happens to the cache of compiled kernels, they give the right answer."""

import errno
import importlib.util
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from mpppfw import MpppfwWarning
from mpppfw.numerics.jit import kernel


@pytest.fixture
def start(tmp_path, monkeypatch):
    """A kernel as a new process would have it, with its cache in this test's folder."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def load(factor=2):
        path, text = tmp_path / "scale.py", f"def scale(x):\n    return {factor} * x\n"
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
        spec = importlib.util.spec_from_file_location("scale", path)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        monkeypatch.setitem(sys.modules, "scale", module)
        return kernel(module.scale)

    return load


def zero_the_machine_code(content):
    at = content.find(b"\x7fELF") + 64 if b"\x7fELF" in content else len(content) // 2
    return content[:at] + bytes(64) + content[at + 64 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-20], zero_the_machine_code])
def test_a_damaged_cache_is_made_again(start, tmp_path, suffix, damage):
    start()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        scale = start()
        assert scale(21) == 42 and len(scale.stats.cache_hits) == hits


def test_a_full_disk_is_a_warning_and_leaves_no_stale_kernel_in_use(start, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    start(2)(1)
    with monkeypatch.context() as patch, pytest.warns(MpppfwWarning, match="NUMBA_CACHE_DIR"):
        patch.setattr(IndexDataCacheFile, "_save_data", full)
        assert start(30)(1) == 30
    assert start(30)(1) == 30
