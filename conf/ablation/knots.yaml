# @package _global_
# The resolution of the splines.
report: false
holdout: 0.2
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      basis.knots: 2,5,10,20,auto
