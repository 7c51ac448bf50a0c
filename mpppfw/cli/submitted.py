"""Makes Hydra's submitit launcher wait for every job. Left alone, it gives up at the first that dies."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from hydra.core.utils import JobReturn, JobStatus
from omegaconf import DictConfig

OnDeath = Callable[[int, Sequence[str], str], None]  # the job's number, its overrides, and its log file


@contextmanager
def outliving_jobs(launcher: DictConfig, on_death: OnDeath) -> Iterator[None]:
    """The launcher keeps its jobs to itself, so they are caught where it submits them."""
    if "submitit_folder" not in launcher:
        yield
        return
    from submitit import AutoExecutor

    executor: Any = AutoExecutor
    submit = executor.map_array

    def map_array(self: Any, task: Any, overrides: Any, keys: Any, numbers: Any, *rest: Any) -> list[_Job]:
        jobs = submit(self, task, overrides, keys, numbers, *rest)
        return [_Job(*job, on_death) for job in zip(jobs, numbers, overrides, strict=True)]

    executor.map_array = map_array
    try:
        yield
    finally:
        executor.map_array = submit


@dataclass(frozen=True)
class _Job:
    job: Any
    number: int
    overrides: Sequence[str]
    on_death: OnDeath

    def results(self) -> list[JobReturn]:
        from submitit.core.utils import UncompletedJobError

        try:
            return list(self.job.results())
        except UncompletedJobError:
            self.on_death(self.number, self.overrides, str(self.job.paths.stderr))
            return [JobReturn(status=JobStatus.COMPLETED)]
