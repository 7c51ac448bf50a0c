"""`mpppfw simulate`."""

import shlex

from mpppfw.cli.commands import Outcome
from mpppfw.cli.console import Console
from mpppfw.cli.folder import matching, refuse_to_replace, writable_folder
from mpppfw.cli.schema import SimulateConfig, SimulationConfig
from mpppfw.data.events import Events
from mpppfw.data.messages import counted
from mpppfw.results.files import together
from mpppfw.results.tables import write_table
from mpppfw.simulation import get_setting, simulate

_FILES = ("events.csv", "subjects.csv")


def run(config: SimulateConfig, console: Console) -> Outcome:
    with writable_folder(config.out) as folder:
        if not config.overwrite:
            refuse_to_replace(folder, matching(folder, _FILES))
        events = draw(config.simulation, config.seed, console)
        with together():
            for name, frame in zip(_FILES, events.to_frames(), strict=True):
                write_table(frame, folder / name)
    table, subjects = (shlex.quote(str(folder / name)) for name in _FILES)
    console.say(
        f"Wrote {' and '.join(_FILES)} to {folder}. To fit them:\n"
        f"  mpppfw fit {table} data.subjects={subjects} 'data.domain=[[0,1],[0,1]]' data.truth=cluster"
    )
    return {"n_subjects": events.n_subjects, "n_events": events.n_events}


def draw(config: SimulationConfig, seed: int, console: Console) -> Events:
    setting = get_setting(config.setting).scaled(config.subjects, config.exposure)
    events = simulate(setting, seed)
    console.say(
        f"Simulated {counted(events.n_events, 'event')} of {counted(events.n_subjects, 'subject')} "
        f"in {counted(setting.n_clusters, 'cluster')}."
    )
    return events
