"""Every config key, plugin and hook has its place in the manual."""

import re
from dataclasses import is_dataclass
from pathlib import Path

import pytest

from mpppfw.cli.commands import COMMANDS
from mpppfw.cli.groups import choices
from mpppfw.plugin import hooks
from mpppfw.plugin.options import options_of

ROOT = Path(__file__).parents[2]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
PROSE = re.sub(r"```.*?```", "", MANUAL, flags=re.DOTALL)  # use in an example explains nothing


def keys(schema, prefix=""):
    for option in options_of(schema):
        if is_dataclass(option.type):
            yield from keys(option.type, f"{option.name}.")
        else:
            yield prefix + option.name


def mentions(text, name):
    return re.search(rf"`{re.escape(name)}[`=(]", text) is not None


def test_every_key_of_every_command():
    names = {key for command in COMMANDS.values() for key in keys(command.schema)}
    assert {"out", "data.coords", "model.a0", "simulation.setting"} < names
    assert [name for name in sorted(names) if not mentions(PROSE, name)] == []


@pytest.mark.parametrize("group", choices())
def test_every_built_in_choice_and_its_options(group):
    """An option may go without its prefix in a section about its plugin."""
    for name, cls in choices()[group].items():
        if cls.__module__.partition(".")[0] not in ("mpppfw", "mpppfw_plugins"):
            continue
        assert mentions(PROSE, name) or mentions(PROSE, f"{group}={name}")
        about = "".join(section for section in PROSE.split("\n#") if f"`{group}={name}`" in section)
        for option in options_of(cls):
            assert mentions(PROSE, f"{group}.{option.name}") or mentions(about, option.name), (
                name,
                option.name,
            )


def test_every_hook():
    names = [name for name in vars(hooks) if name.startswith("mpppfw_")]
    assert names and [name for name in names if not mentions(PROSE, name)] == []


def test_every_preset():
    for preset in ROOT.glob("conf/*/*.yaml"):
        assert mentions(PROSE, preset.stem) or mentions(PROSE, f"+{preset.parent.name}={preset.stem}")


def test_every_link_between_pages_leads_somewhere():
    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"](docs/{page.name})" not in readme] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
