# python -m experiments.synthetic.tuning
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

settings: [A, A_reduced, B, B_reduced, C, C_reduced]
data_sets: 12  # seeds 0 to 11; the study's seeds start at 1000
out: outputs/synthetic/tuned.yaml  # copy it over conf/tuned.yaml to adopt it

# Each baseline begins at `start`, then keeps the best value of each option in turn, by mean purity.
baselines:
  binned_kmeans:
    start: {cells: 10}
    options:
      cells: [3, 4, 6, 8, 10, 12, 16]
  binned_mixture:
    start: {cells: 10, covariance: diag, ridge: 0.3}
    options:
      cells: [3, 4, 6, 8, 10, 12, 16]
      ridge: [0.001, 0.03, 0.1, 0.3, 1.0]
      covariance: [diag, spherical, tied]
  smoothed_kmeans:
    start: {cells: 10, bandwidth: 0.06}
    options:
      bandwidth: [0.03, 0.045, 0.06, 0.08, 0.11]
      cells: [10, 14]
  smoothed_mixture:
    start: {cells: 10, bandwidth: 0.06, covariance: diag, ridge: 0.3}
    options:
      bandwidth: [0.03, 0.045, 0.06, 0.08, 0.11]
      ridge: [0.001, 0.03, 0.1, 0.3, 1.0]
      covariance: [diag, spherical, tied]
      cells: [10, 14]
  root_kmeans:
    start: {cells: 10, bandwidth: 0.06, root: true}
    options:
      bandwidth: [0.03, 0.045, 0.06, 0.08, 0.11]
      cells: [10, 14]

hydra:
  output_subdir: null
  run:
    dir: .
