# @package _global_
# Split and merge moves against the paper's random starts.
report: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      search: split_merge,restarts
