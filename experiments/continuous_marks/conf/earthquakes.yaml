# python -m experiments.continuous_marks.earthquakes events=japan_quakes.csv
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

events: ???  # a table with the columns year, long, lat and mag
knots: [8, 8, 4]  # along longitude, latitude and magnitude
n_clusters: 3
out: outputs/continuous_marks

hydra:
  output_subdir: null
  run:
    dir: .
