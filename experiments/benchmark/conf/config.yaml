# python -m experiments.benchmark
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

parts: [simulated, real, ratios, windows, scale, startup]  # each writes PART.md; results.md joins those in `out`
out: outputs/benchmark
seed: 1000
repeats: 5  # a time is the median of this many warm runs, or of those begun in the first 5 seconds
size: 1.0  # a factor on every simulation's subjects, for a quick trial

# simulated and real
methods: [default, paper, generic, smoothed_kmeans, root_kmeans, bayesian_mixture, flexmix]
settings: [A_reduced, B_reduced, C_reduced]
flexmix:
  cells: 10  # a side
  functions: 8  # cubic B-splines a side
  timeout: 600  # seconds

# real: keywords of mpppfw.read_events, for a 2-D file. Without data.source the part is skipped.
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

hydra:
  output_subdir: null
  run:
    dir: .
