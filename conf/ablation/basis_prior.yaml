# @package _global_
# Each basis with each prior.
report: false
holdout: 0.2
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      basis: bspline,gp
      prior: pspline,gp
