# python -m experiments.spikes spikes=FILE
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

spikes: null  # a table with a row per spike: trial_id, odour, neuron, and t in seconds
seconds: 15  # the length of a trial
out: outputs/spikes

hydra:
  output_subdir: null
  run:
    dir: .
