# python -m experiments.continuous_marks.simulated
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

data_sets: 10
subjects: 40  # in each cluster
events: [20, 40, 80]  # a subject, on average; the figure shows the last
marks: [none, binned, continuous]
out: outputs/continuous_marks

hydra:
  output_subdir: null
  run:
    dir: .
