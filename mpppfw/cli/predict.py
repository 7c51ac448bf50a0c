"""`mpppfw predict`."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from mpppfw.cli.commands import Outcome
from mpppfw.cli.config_file import to_yaml
from mpppfw.cli.console import Console
from mpppfw.cli.folder import matching, refuse_to_replace, writable_folder
from mpppfw.cli.schema import NewDataConfig, PredictConfig
from mpppfw.cli.summary import AnyEvents, announce, sweep_columns, truth_scores, write_summary
from mpppfw.data.conform import keys_like, read_like
from mpppfw.data.messages import counted, first
from mpppfw.errors import InputError
from mpppfw.estimator import load, result_of
from mpppfw.inference.options import BACKENDS, Dask
from mpppfw.plugin.registry import build
from mpppfw.results.files import together, write_text
from mpppfw.results.result import Result
from mpppfw.results.tables import prediction_tables, write_tables

_FILES = ("summary.json", "assignments.csv", "responsibilities.csv", "config.yaml")
_ATYPICAL = 0.001


def run(config: PredictConfig, console: Console) -> Outcome:
    if config.model is None or config.events is None:
        raise InputError("Name a model and a table of events: mpppfw predict MODEL EVENTS [key=value ...].")
    with writable_folder(config.out) as folder, ExitStack() as cluster:
        if (folder / "clusters.csv").exists():
            raise InputError(f"{folder} holds a fit, whose tables predict would replace. Choose another out.")
        if not config.overwrite:
            refuse_to_replace(folder, matching(folder, _FILES))
        path = Path(config.model).expanduser()
        result = result_of(load(path / "model.npz" if path.is_dir() else path))
        events = _read(Path(config.events).expanduser(), config, result, cluster)
        announce(events, console)

        tables = prediction_tables(result, events)
        assignments = tables["assignments"]
        if atypical := assignments["subject"][assignments["typicality"] < _ATYPICAL].tolist():
            console.say(
                f"No cluster fits {counted(len(atypical), 'subject')} well "
                f"(typicality below {_ATYPICAL}): {first(atypical)}"
            )
        figures = {
            "n_subjects": events.n_subjects,
            "n_events": events.n_events,
            "n_clusters": len(result.fit.weights),
            "mean_log_score": float(assignments["log_score"].mean()),
        } | truth_scores(events, assignments["cluster"].to_numpy(), console)
        with together(replacing=matching(folder, _FILES)):
            write_text(folder / "config.yaml", to_yaml(config))
            write_tables(tables, folder)
            write_summary(figures, events, folder)
    console.say(f"Results are in {folder}")
    return sweep_columns(figures)


def _read(path: Path, config: PredictConfig, result: Result, cluster: ExitStack) -> AnyEvents:
    defaults, backend = asdict(NewDataConfig()), build("backend", BACKENDS, config.backend)
    given = {key: value for key, value in asdict(config.data).items() if value != defaults[key]}
    if not (isinstance(backend, Dask) and path.is_dir()):
        return read_like(path, result.domain, result.columns, **given)
    from mpppfw.distributed.scan import scan_events

    keys = keys_like(result.domain, result.columns, given)
    return cluster.enter_context(scan_events(path, address=backend.address, workers=backend.workers, **keys))
