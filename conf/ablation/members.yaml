# @package _global_
# Whether the members of a cluster are identical or vary. Compare these by the held-out score, not the ELBO.
report: false
holdout: 0.2
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      members: identical,varying,auto
