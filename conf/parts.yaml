# The default of each group. The options of the groups come from the installed plugins.
defaults:
  - basis: bspline
  - prior: pspline
  - mark: categorical
  - optimizer: newton
  - search: split_merge
  - backend: local
  - members: auto
