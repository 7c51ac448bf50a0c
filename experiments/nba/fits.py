"""Timed fits, kept on disk so that the slow ones are made once."""

import hashlib
import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mpppfw import Events, PointProcessMixture, load
from mpppfw.data.thin import thin
from mpppfw.results.files import write_text


@dataclass(frozen=True)
class Timed:
    model: PointProcessMixture
    seconds: float  # of CPU, which other work on the machine does not inflate


@dataclass(frozen=True)
class Fits:
    folder: Path
    n_jobs: int | None

    def fit(self, name: str, options: Mapping[str, Any], events: Events, seed: int) -> Timed:
        """The file's name holds a hash of the options and the data, so a change to either fits anew."""
        digest = hashlib.sha256(json.dumps(options, sort_keys=True).encode())
        marks = [] if events.marks is None else [events.marks.codes]
        for array in (events.points, events.owner, events.exposure, *marks):
            digest.update(array.tobytes())
        stem = self.folder / f"{name}-seed{seed}-{digest.hexdigest()[:10]}"
        saved, timing = Path(f"{stem}.npz"), Path(f"{stem}.seconds")
        if not (saved.exists() and timing.exists()):
            self._compile(options, events)
            start = time.process_time()
            model = PointProcessMixture(**options, random_state=seed, n_jobs=self.n_jobs).fit(events)
            seconds = time.process_time() - start
            print(f"{name}, seed {seed}: {model.n_clusters_} clusters in {seconds:.1f} s of CPU", flush=True)
            self.folder.mkdir(parents=True, exist_ok=True)
            model.save(saved)
            write_text(timing, str(seconds))
        return Timed(load(saved), float(timing.read_text(encoding="utf-8")))

    def _compile(self, options: Mapping[str, Any], events: Events) -> None:
        """A small fit first, so that loading the kernels is not timed."""
        few, _ = thin(events, 0.9, np.random.default_rng(0))
        PointProcessMixture(**{**options, "n_clusters": 1}, n_jobs=self.n_jobs).fit(few)
