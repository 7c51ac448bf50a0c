# python -m experiments.dask_traffic [shots=SHOTS.csv players=PLAYERS.csv]
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

workers: 2
seed: 1000
out: outputs/dask_traffic
shots: null  # with players, adds an NBA season: the files of experiments.nba
players: null

# A simulated setting, with factors on its subjects and on their exposure, and options of the fit.
cases:
  B: {setting: B, subjects: 1, exposure: 1, options: {}}
  B, varying: {setting: B, subjects: 1, exposure: 1, options: {members: varying}}
  B, lbfgsb: {setting: B, subjects: 1, exposure: 1, options: {optimizer: lbfgsb}}
  B, 10 times the events: {setting: B, subjects: 1, exposure: 10, options: {}}
  B, 10 times the subjects: {setting: B, subjects: 10, exposure: 1, options: {}}

hydra:
  output_subdir: null
  run:
    dir: .
