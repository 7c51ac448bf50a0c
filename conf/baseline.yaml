# What the shared baseline is made of, whatever the clusters' own plugins are.
basis: bspline
prior: pspline
mark: none
optimizer: newton
# By the number of coordinates: the resolutions to try, unless model.baseline_knots gives one.
knots: {1: [10, 20, 40, 80, 160, 320], 2: [6, 12, 24, 36, 54], 3: [2, 4, 6, 9]}
