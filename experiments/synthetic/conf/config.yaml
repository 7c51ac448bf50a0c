# python -m experiments.synthetic
defaults:
  - tuned  # the baselines' options for each setting
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

settings: [A, A_reduced, B, B_reduced, C, C_reduced, single, rare, faint, sparse]
methods:
  [oracle, binned_kmeans, binned_mixture, smoothed_kmeans, smoothed_mixture, root_kmeans, default, from_truth, paper]
data_sets: 100
paper_data_sets: 5  # the paper's method stops after this many
first_seed: 1000  # seeds below 1000 are for tuning
processes: 1  # each fit has one thread
redo: false  # forget the finished jobs of these settings and methods, as after a change to the code
out: outputs/synthetic

# Options of PointProcessMixture for default and from_truth, such as +model.concentration=2
model: {}

hydra:
  output_subdir: null
  run:
    dir: .
