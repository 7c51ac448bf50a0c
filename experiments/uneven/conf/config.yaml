# python -m experiments.uneven
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

settings: [rates, shapes, traits, shifts, bursts, strays, uneven]
members: [auto, identical]
data_sets: 10
first_seed: 1000  # seeds below 1000 are for tuning
out: outputs/uneven

model: {}  # other options of PointProcessMixture, such as +model.shared_baseline=true

hydra:
  output_subdir: null
  run:
    dir: .
