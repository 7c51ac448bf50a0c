# @package _global_
# The Dirichlet process's α.
report: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.concentration: 0.1,1,10,100
