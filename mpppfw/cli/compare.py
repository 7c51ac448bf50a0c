"""`mpppfw compare`."""

from pathlib import Path

from mpppfw.cli.commands import Outcome
from mpppfw.cli.console import Console, columns
from mpppfw.cli.schema import CompareConfig
from mpppfw.errors import InputError
from mpppfw.report.comparison.files import write_comparison
from mpppfw.report.comparison.statistics import compare
from mpppfw.report.comparison.sweep import TABLE, read_sweep
from mpppfw.report.comparison.tables import notes, tables


def run(config: CompareConfig, console: Console) -> Outcome:
    if config.folder is None:
        raise InputError("Name the folder of a sweep: mpppfw compare FOLDER.")
    folder = Path(config.folder).expanduser()
    if folder.name == TABLE and folder.is_file():
        folder = folder.parent
    comparison = compare(read_sweep(folder), config.reference)
    write_comparison(comparison, folder)
    for table in tables(comparison):
        console.say(f"{table.caption}\n{columns([table.header, *table.rows])}\n")
    for note in notes(comparison):
        console.say(f"Note: {note}")
    console.say(f"Wrote compare.csv, compare.tex, compare.pdf and compare.html to {folder}.")
    return {}
