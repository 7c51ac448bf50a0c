"""python -m experiments.ablations NAME [EVENTS] [key=value ...]

Runs the sweep +ablation=NAME and `mpppfw compare`, and adds the manual's forms of the results: table.md and
figure.png. Without EVENTS it runs on simulated data. The keys are those of `mpppfw fit` and `mpppfw demo`.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

from experiments.common import hardware, markdown_table
from mpppfw.cli.main import main as mpppfw
from mpppfw.report.comparison.figure import draw
from mpppfw.report.comparison.statistics import compare
from mpppfw.report.comparison.sweep import read_sweep
from mpppfw.report.comparison.tables import notes, tables

# At half their events the reduced settings are hard enough for the choices to show in the clusters.
_SIMULATED = ["simulation.setting=A_reduced,B_reduced", "simulation.exposure=0.5", "members=identical"]
_FOR_MEMBERS = ["simulation.setting=A_reduced,uneven"]
_EVERYWHERE = ["seed=range(3)", "n_jobs=1"]


def main(argv: Sequence[str]) -> int:
    if not argv or argv[0].startswith("-"):
        print(__doc__)
        return 0 if argv else 2
    name, *words = argv
    on_file = bool(words) and "=" not in words[0]
    outs = [word.removeprefix("out=") for word in words if word.startswith("out=")]
    out = Path(outs[-1] if outs else f"outputs/ablations/{name}{'_file' * on_file}").expanduser()
    simulated = _FOR_MEMBERS if name == "members" else _SIMULATED
    command = ["fit", words.pop(0)] if on_file else ["demo", *simulated]
    if status := mpppfw([*command, f"+ablation={name}", *_EVERYWHERE, *words, f"out={out}"]):
        return status

    if status := mpppfw(["compare", str(out)]):
        return status

    comparison = compare(read_sweep(out))
    parts = [f"{table.caption}\n\n{markdown_table(table.header, table.rows)}" for table in tables(comparison)]
    text = "\n".join([*parts, *notes(comparison), f"On {hardware()}.\n"])
    (out / "table.md").write_text(text, encoding="utf-8")
    draw(comparison).savefig(out / "figure.png", dpi=100)
    print(f"Wrote table.md and figure.png to {out}.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
