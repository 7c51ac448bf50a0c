# @package _global_
# The three solvers of the Laplace step.
report: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      optimizer: newton,lbfgsb,cvxpy
