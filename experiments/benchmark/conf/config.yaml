# python -m experiments.benchmark
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

# Each part writes PART.md, and results.md joins those in `out`. The part `cluster` runs only if it is named.
parts: [peers, scale, data, options, plugins, cores, startup]
out: outputs/benchmark
seed: 1000
repeats: 5  # a time is the median of this many warm runs, or of those begun in the first 4 seconds
size: 1.0  # a factor on every simulation's subjects, for a quick trial

# peers. The method flexmix takes minutes and needs R, so it runs only if it is named.
methods: [default, identical, paper, smoothed_kmeans, root_kmeans, bayesian_mixture]
settings: [A_reduced, B_reduced, C_reduced]
flexmix:
  cells: 10  # a side
  functions: 8  # cubic B-splines a side
  timeout: 600  # seconds

# The real data: keywords of mpppfw.read_events, for a 2-D file. Without data.source they are left out.
data:
  source: null
  subject: null
  coords: null
  mark: null
  subjects: null
  exposure: null
  truth: null
  domain: null
  outside: error

# scale: each case is fitted in a process of its own, and compared with the first.
cases: [B, ten_times_B, 30_million_events, 10000_subjects, 100000_subjects]

# cluster: events in Parquet files, which only the workers of a local Dask cluster read.
cluster:
  events: [30_000_000, 200_000_000]  # each takes 13 bytes of disk, and about 70 of memory
  locally: 30_000_000  # up to this many are also fitted without Dask
  subjects: 20_000
  workers: 2
  folder: null  # where to keep the files for later runs; by default they are temporary

hydra:
  output_subdir: null
  run:
    dir: .
