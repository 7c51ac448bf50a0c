# python -m experiments.labelled folder=FOLDER
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

folder: null  # holds a NAME.yaml for each set, as for mpppfw fit run in that folder, with data.truth
sets: null  # a name or a list; default: all
methods: null  # a name or a list, such as default or leiden_shares; default: all
halves: 3  # how many times to split each subject's events in two, and compare the two clusterings
seed: 0
out: outputs/labelled

model: {}  # options of PointProcessMixture, such as +model.shared_baseline=true

hydra:
  output_subdir: null
  run:
    dir: .
