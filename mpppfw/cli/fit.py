"""`mpppfw fit`: read, fit, score, write."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mpppfw.analysis.findings import Findings
from mpppfw.cli.commands import Outcome
from mpppfw.cli.config_file import to_yaml
from mpppfw.cli.console import Console
from mpppfw.cli.findings import say_findings, with_findings, write_findings
from mpppfw.cli.folder import writable_folder
from mpppfw.cli.groups import GROUPS, choices
from mpppfw.cli.previous_run import continued
from mpppfw.cli.schema import FitConfig, FittingConfig
from mpppfw.cli.summary import AnyEvents, announce, remarks, sweep_columns, truth_scores, write_summary
from mpppfw.data.events import Events
from mpppfw.data.messages import counted
from mpppfw.data.read import read_events
from mpppfw.data.thin import thin
from mpppfw.distributed.thinning import thin_scanned
from mpppfw.errors import InputError
from mpppfw.estimator import PointProcessMixture, result_of
from mpppfw.inference.options import BACKENDS, MEMBERS, Dask, Settings, VaryingMembers
from mpppfw.inference.workers import thread_count
from mpppfw.numerics.stopwatch import Stopwatch, timing
from mpppfw.plugin.registry import build
from mpppfw.report.outlines import read_outlines
from mpppfw.results import tables
from mpppfw.results.files import write_text
from mpppfw.results.scores import held_out

_SIZES_SHOWN = 20


def run(config: FitConfig, console: Console) -> Outcome:
    with ExitStack() as cluster:
        return fit_and_write(config, lambda: _read(config, cluster, console), console)


def fit_and_write(config: FittingConfig, read: Callable[[], AnyEvents], console: Console) -> Outcome:
    _check_options(config)
    with writable_folder(config.out) as folder:
        config, previous = continued(config, folder)
        if finished := previous.settle(config):
            console.say(f"The run in {folder} has finished already.")
            return sweep_columns(finished)
        events = read()
        model, watch = _fit(config, events, previous.checkpoint, console)
        figures = tables.summary(result_of(model)) | {
            "fit_seconds": watch.seconds,
            "compile_seconds": watch.compile_seconds,
            "fingerprint": previous.fingerprint,
        }
        figures |= truth_scores(events, model.labels_, console)
        with previous.replaced():
            _write(config, model, folder)
            try:
                if not model.interrupted_:
                    findings = write_findings(config, model, events, folder, console)
                    figures = with_findings(figures, findings)
                    if config.holdout:
                        figures["holdout_log_likelihood"] = _holdout_score(config, events, console)
            finally:
                write_summary(figures, events, folder)
            if config.report and not model.interrupted_:
                _write_report(config, model, events, findings, folder, console)
        if model.interrupted_:
            console.say(
                f"Wrote the best state so far to {folder}. To carry on, add out={folder} resume=true."
            )
            raise KeyboardInterrupt
        previous.checkpoint.unlink(missing_ok=True)
    say_findings(findings, console)
    console.say(f"Results are in {folder}" + (f". Open {folder / 'report.html'}" if config.report else ""))
    return sweep_columns(figures)


def _check_options(config: FittingConfig) -> None:
    """The estimator would refuse these too, but only after a long file has been read."""
    for group, classes in choices().items():
        build(group, classes, getattr(config, group))
    Settings(**asdict(config.model))
    thread_count(config.n_jobs)
    if config.report and config.outlines is not None:
        read_outlines(Path(config.outlines).expanduser())


def _read(config: FitConfig, cluster: ExitStack, console: Console) -> AnyEvents:
    if config.events is None:
        raise InputError("Name the table of events: mpppfw fit EVENTS [key=value ...]. Or try mpppfw demo.")
    path, backend = Path(config.events).expanduser(), build("backend", BACKENDS, config.backend)
    events: AnyEvents
    if isinstance(backend, Dask) and path.is_dir():
        for key in ("stability", "resolutions"):
            if getattr(config, key) and build("members", MEMBERS, config.members) != VaryingMembers():
                raise InputError(
                    f"{key} needs the events on this machine, unless members=varying. Set that, leave {key} "
                    "out, or use backend=local."
                )
        from mpppfw.distributed.scan import scan_events

        workers = backend.workers or (None if backend.address else thread_count(config.n_jobs))
        scan = scan_events(path, address=backend.address, workers=workers, **asdict(config.data))
        events = cluster.enter_context(scan)
    else:
        events = read_events(path, **asdict(config.data))
    announce(events, console)
    return events


def _estimator(config: FittingConfig) -> PointProcessMixture:
    parts: dict[str, Any] = {group: getattr(config, group) for group in GROUPS}
    return PointProcessMixture(
        **parts, **asdict(config.model), random_state=config.seed, n_jobs=config.n_jobs
    )


def _fit(
    config: FittingConfig, events: AnyEvents, checkpoint: Path, console: Console
) -> tuple[PointProcessMixture, Stopwatch]:
    if checkpoint.exists():
        console.say(f"Resuming from {checkpoint}.")
    with console.progress("Fitting") as progress, timing() as watch:
        model = _estimator(config).fit(events, progress=progress, checkpoint=checkpoint)
    seconds = watch.seconds + watch.compile_seconds
    sizes = np.bincount(model.labels_, minlength=model.n_clusters_)
    shown = ", ".join(map(str, sizes[:_SIZES_SHOWN])) + (", ..." if len(sizes) > _SIZES_SHOWN else "")
    console.say(
        f"Found {counted(len(sizes), 'cluster')} in {seconds:.1f} s, with {shown} subjects. "
        f"ELBO {model.elbo_:,.1f}, {'converged' if model.converged_ else 'not converged'}."
    )
    console.say(result_of(model).fit.members_reason)
    return model, watch


def _holdout_score(config: FittingConfig, events: AnyEvents, console: Console) -> float:
    """From a fit of its own, so that the results in `out` rest on all the events."""
    # A stream apart from those that the same seed gives the simulator and the search.
    kept, unseen = _thinned(events, config.holdout, np.random.default_rng(config.seed).spawn(1)[0])
    with console.progress("Fitting without the held-out events") as progress:
        model = _estimator(config).fit(kept, progress=progress)
    if model.interrupted_:
        raise KeyboardInterrupt
    score = held_out(result_of(model), unseen)
    console.say(f"Log-likelihood of {counted(unseen.n_events, 'held-out event')}: {score:.4f} nats each.")
    return score


def _thinned(events: AnyEvents, share: float, rng: np.random.Generator) -> tuple[AnyEvents, AnyEvents]:
    return thin(events, share, rng) if isinstance(events, Events) else thin_scanned(events, share, rng)


def _write(config: FittingConfig, model: PointProcessMixture, folder: Path) -> None:
    results = tables.fit_tables(result_of(model))
    write_text(folder / "config.yaml", to_yaml(config))
    model.save(folder / "model.npz")
    tables.write_tables(results, folder)


def _write_report(
    config: FittingConfig,
    model: PointProcessMixture,
    events: AnyEvents,
    findings: Findings,
    folder: Path,
    console: Console,
) -> None:
    with console.progress("Writing the report"):
        from mpppfw.report.page import write_page

        outlines = read_outlines(config.outlines)
        at_hand = events if isinstance(events, Events) else None
        notes = [*events.warnings, *remarks(events)] if at_hand is None else []  # else the page finds them
        write_page(
            result_of(model),
            at_hand,
            findings,
            folder,
            to_yaml(config),
            outlines,
            notes,
            report_events=config.report_events,
        )
