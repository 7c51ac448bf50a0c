"""Runs the ```python and ```bash blocks of the README and the docs, page by page, in order."""

import json
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from mpppfw.cli.main import main

ROOT = Path(__file__).parents[2]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)

# A page's Python blocks share one process and its names, as they would in a notebook.
RUNNER = """
def run(page, blocks):
    import subprocess
    for language, line, code in blocks:
        print(f"--- {page}:{line}", flush=True)
        if language == "bash":
            subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)
        else:
            exec(compile("\\n" * line + code, page, "exec"), globals())
run(*__import__("json").load(__import__("sys").stdin))
"""


def examples(text):
    return [
        (block[2], text.count("\n", 0, block.start()) + 1, textwrap.dedent(block[3]))
        for block in FENCE.finditer(text)
        if block[2] in ("python", "bash")
    ]


def run_page(name, text, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        [sys.executable, "-c", RUNNER],
        input=json.dumps([name, examples(text)]),
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
    )


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples(page.read_text())]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path):
    assert main(["simulate", f"out={tmp_path}"]) == 0
    done = run_page(str(page), page.read_text(), tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    if page.name == "README.md":
        [printed] = [block[3] for block in FENCE.finditer(page.read_text()) if block[2] == "text"]
        assert printed in done.stdout


@pytest.mark.parametrize(
    ("last", "works"),
    [
        ("```python\nassert open('file').read() == name\n```", True),
        ("```console\nfalse\n```", True),
        ("```python\nassert name == 'other'\n```", False),
        ("```bash\nfalse | cat\ntrue\n```", False),
    ],
)
def test_the_runner_shares_state_and_notices_failure(last, works, tmp_path):
    text = f"```python\nname = 'a'\n```\n\n1. Then:\n   ```bash\n   printf a > file\n   ```\n\n{last}\n"
    assert (run_page("page.md", text, tmp_path).returncode == 0) is works
