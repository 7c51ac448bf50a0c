# python -m experiments.theorems
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

knots: 6
seed: 1000
out: outputs/theorems

# The surface has one event per unit of exposure.
convergence:
  exposures: [250, 1000, 4000, 16000, 64000, 256000]
  data_sets: 10
sign_changes:
  exposures: [250, 1000, 4000]
  starts: 50

hydra:
  output_subdir: null
  run:
    dir: .
