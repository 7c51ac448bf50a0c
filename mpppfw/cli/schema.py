"""The config keys of each command. A field's comment is its line in `--help`."""

from dataclasses import dataclass, field
from typing import Any

from omegaconf import MISSING

from mpppfw.analysis.options import check_counts
from mpppfw.errors import InputError
from mpppfw.inference.options import Settings, require_count


@dataclass
class DataConfig:
    """The keywords of `read_events`."""

    subject: Any = None  # column of subject ids, or a list of several; default: subject
    coords: Any = None  # list of coordinate columns; default: those of x, y, z, t that exist
    mark: Any = None  # column of marks, or false to ignore one named mark
    exposure: Any = None  # column of exposures, or false to ignore one named exposure
    count: Any = None  # column that says how many events a row stands for
    window: Any = None  # columns of each subject's own range of observation: {t:[start,stop]}
    origin: Any = None  # column of each subject's own zero: {t:onset}
    step: Any = None  # to which a coordinate was rounded: {hour:1}, or false; default: detected
    subjects: str | None = None  # a table with a row per subject
    subjects_id: Any = None  # that table's id column, if it has another name
    name: str | None = None  # column of display names
    truth: str | None = None  # column of known labels, for ARI and purity
    domain: Any = None  # [[low,high],...] or a GeoJSON file; default: the bounding box
    periodic: Any = None  # coordinates that wrap around: names, or {name:period}
    lonlat: bool = False  # the first two coordinates are longitude and latitude
    outside: str = "error"  # events outside the domain: error or drop
    missing: str = "error"  # rows with missing values: error or drop
    na_values: Any = None  # values that mean missing: [-999,NA], or by column {x:[-999]}
    encoding: str | None = None  # of text files; default: detected
    delimiter: str | None = None  # of text files; default: detected
    decimal: str | None = None  # the decimal sign of text files; default: detected
    sheet: str | None = None  # the workbook's sheet of events
    subjects_sheet: str | None = None  # the workbook's sheet of subjects
    date_format: str | None = None  # dayfirst, monthfirst, unix, excel or a strftime pattern
    time_unit: str | None = None  # the unit of a coordinate made of dates
    time_zone: str | None = None  # the zone of a coordinate made of dates


@dataclass
class NewDataConfig(DataConfig):
    """The keywords of `read_events`. Those left out are the model's."""

    outside: Any = None  # events outside the domain: error or drop; default: as in the fit
    missing: Any = None  # rows with missing values: error or drop; default: as in the fit


@dataclass
class ModelConfig:
    """The estimator's arguments of the same names."""

    max_clusters: int = Settings.max_clusters  # the truncation level
    n_clusters: int | None = Settings.n_clusters  # exactly this many; default: inferred
    concentration: float = Settings.concentration  # α of the Dirichlet process
    a0: float = Settings.a0  # shape of the inverse-gamma prior on τ²
    b0: float = Settings.b0  # scale of the inverse-gamma prior on τ²
    shape_only: bool = Settings.shape_only  # ignore how many events a subject has
    shared_baseline: bool = Settings.shared_baseline  # clusters as multiples of one fine pooled surface
    baseline_knots: int | None = Settings.baseline_knots  # that surface's knots; default: chosen
    tolerance: float = Settings.tolerance  # stop when the ELBO changes by less, in nats
    max_iterations: int = Settings.max_iterations  # of one run of the loop


@dataclass
class SimulationConfig:
    setting: str = "demo"  # demo; A, B or C, also as A_reduced; uneven; see the manual for more
    subjects: float = 1.0  # multiplies the number of subjects
    exposure: float = 1.0  # multiplies the events per subject


@dataclass
class OutputConfig:
    out: str = MISSING  # the folder for the results; default: a new one under outputs/
    overwrite: bool = False  # replace an earlier run's results there


@dataclass
class FittingConfig(OutputConfig):
    """What fit and demo share."""

    resume: bool = False  # carry on with the interrupted run or sweep there
    seed: int = 0  # of every random choice
    n_jobs: int | None = None  # threads; default: all cores, shared among a sweep's jobs
    report: bool = True  # write report.html and figures/
    report_events: bool = True  # put the subjects' events into report.html
    outlines: str | None = None  # a GeoJSON file of lines to draw on the report's maps
    holdout: float = 0.0  # share of events on which to score a second fit, made without them
    stability: int | None = None  # refits to resampled subjects; default: a few, with the report
    resolutions: int | None = None  # partitions of up to this many clusters; default: some, with the report
    model: ModelConfig = field(default_factory=ModelConfig)
    basis: Any = MISSING
    prior: Any = MISSING
    mark: Any = MISSING
    optimizer: Any = MISSING
    search: Any = MISSING
    backend: Any = MISSING
    members: Any = MISSING

    def __post_init__(self) -> None:
        require_count("seed", self.seed, least=0)
        check_counts(self.stability, self.resolutions)
        if not 0 <= self.holdout < 1:
            raise InputError(f"holdout is {self.holdout}; give a share below 1, such as 0.2, or 0 for none.")


@dataclass
class FitConfig(FittingConfig):
    events: str | None = None  # EVENTS: a table with a row per event
    data: DataConfig = field(default_factory=DataConfig)


@dataclass
class DemoConfig(FittingConfig):
    simulation: SimulationConfig = field(default_factory=SimulationConfig)


@dataclass
class PredictConfig(OutputConfig):
    model: str | None = None  # MODEL: a model.npz, or the folder of a fit
    events: str | None = None  # EVENTS: a table with a row per event
    data: NewDataConfig = field(default_factory=NewDataConfig)
    backend: Any = MISSING


@dataclass
class SimulateConfig(OutputConfig):
    seed: int = 0  # of every random choice
    simulation: SimulationConfig = field(default_factory=SimulationConfig)

    def __post_init__(self) -> None:
        require_count("seed", self.seed, least=0)


@dataclass
class PluginsConfig:
    kind: str | None = None  # list only basis, prior, mark or optimizer


@dataclass
class CompareConfig:
    folder: str | None = None  # FOLDER: the out of a sweep
    reference: int | None = None  # the job whose variant the others are compared with; default: the first
