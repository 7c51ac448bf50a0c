# @package _global_
# Marks used or ignored. These model different data, so their likelihoods do not compare.
report: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mark: categorical,none
