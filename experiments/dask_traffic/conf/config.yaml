# python -m experiments.dask_traffic
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

workers: 2
seed: 1000
out: outputs/dask_traffic

# A simulated setting, with factors on its subjects and on their exposure, and options of the fit.
cases:
  demo: {setting: demo, subjects: 1, exposure: 1, options: {}}
  demo, lbfgsb: {setting: demo, subjects: 1, exposure: 1, options: {optimizer: lbfgsb}}
  B: {setting: B, subjects: 1, exposure: 1, options: {}}
  B, 10 times the events: {setting: B, subjects: 1, exposure: 10, options: {}}
  B, 10 times the subjects: {setting: B, subjects: 10, exposure: 1, options: {}}

hydra:
  output_subdir: null
  run:
    dir: .
