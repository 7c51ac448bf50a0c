"""The wheel, built from a copy of the source and installed where only its required dependencies are."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PACKAGES = {"mpppfw": "mpppfw", "plugins": "mpppfw_plugins", "conf": "mpppfw_conf"}


def run(*command, cwd, status=0):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def build(folder):
    for name in PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=folder)
    return next(folder.glob("dist/*.whl"))


def required(distribution, extras=frozenset({""})):
    """The installed distributions that pip would bring with this one."""
    for requirement in map(Requirement, distribution.requires or []):
        if not requirement.marker or any(requirement.marker.evaluate({"extra": extra}) for extra in extras):
            dependency = metadata.distribution(requirement.name)
            assert requirement.specifier.contains(dependency.version, prereleases=True), requirement
            yield dependency
            yield from required(dependency, {"", *requirement.extras})


def install(wheel, folder):
    """A new environment. Its dependencies are links into this one, which spares a download."""
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        folder / "bin/python",
        "install",
        "--no-deps",
        wheel,
        cwd=folder,
    )
    [ours] = metadata.distributions(path=[str(site)])
    (site / "hydra_plugins").mkdir()  # shared by the launchers
    for dependency in {canonicalize_name(found.name): found for found in required(ours)}.values():
        tops = {Path(*file.parts[: 1 + (file.parts[0] == "hydra_plugins")]) for file in dependency.files}
        for top in tops - {Path(".."), Path("__pycache__")}:
            (site / top).symlink_to(dependency.locate_file(top))
    return folder / "bin/mpppfw"


def test_the_wheel_is_whole_and_runs_without_the_checkout_or_any_extra(tmp_path):
    """One test, so that parallel workers do not each build and compile."""
    source, work = tmp_path / "source", tmp_path / "work"
    wheel = build(source)
    expected = {
        (package / file.relative_to(source / folder)).as_posix()
        for folder, package in ((folder, Path(name)) for folder, name in PACKAGES.items())
        for file in (source / folder).rglob("*")
        if file.is_file()
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected
        assert any(name.endswith(".dist-info/licenses/LICENSE") for name in archive.namelist())

    mpppfw = install(wheel, tmp_path / "environment")
    shutil.rmtree(source)
    work.mkdir()
    shown = run(mpppfw.with_name("python"), "-c", "import mpppfw; print(mpppfw.__version__)", cwd=work)
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_bytes())
    assert shown.stdout.strip() == wheel.name.split("-")[1] == citation["version"]

    demo = run(mpppfw, "demo", "out=demo", cwd=work)
    assert "Compiling" in demo.stdout
    assert demo.stderr == ""
    assert json.loads((work / "demo/summary.json").read_text())["ari"] > 0.9
    assert (work / "demo/report.html").exists()

    for missing, extra in [
        (["backend=dask"], "dask"),
        (["-m", "hydra/launcher=submitit_local"], "launchers"),
    ]:
        assert f"pip install '.[{extra}]'" in run(mpppfw, "demo", *missing, cwd=work, status=2).stderr
    assert [path.name for path in work.iterdir()] == ["demo"]
