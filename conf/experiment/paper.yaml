# @package _global_
# The method and settings of Choi and Jeong (2026).
defaults:
  - override /basis: bspline
  - override /prior: pspline
  - override /optimizer: lbfgsb
  - override /search: restarts
  - override /members: identical

basis:
  knots: 10
  degree: 3
prior:
  order: 1
