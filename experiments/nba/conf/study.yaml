# python -m experiments.nba shots=SHOTS.csv players=PLAYERS.csv paper_clusters=PAPER.csv
# python -m experiments.nba download.season=2024-25
defaults:
  - _self_
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

shots: null  # CSV or Parquet: PLAYER_ID, LOC_X, LOC_Y, SHOT_MADE_FLAG
players: null  # PLAYER_ID, PLAYER_NAME, MIN, FGA
paper_clusters: null  # optional: PLAYER_ID, PAPER_CLUSTER, from the paper's table of leading players

download:  # from NBA.com, in place of shots and players
  season: null  # such as 2024-25
  cache: outputs/nba-downloads
  pause: 1.0  # seconds before each request; it doubles with each failure
  attempts: 5
  timeout: 60.0

out: outputs/nba  # finished fits are kept in out/fits and used again; delete one to repeat it
seed: 0
seeds: 5  # how many to fit the methods in `repeated` with, to see how far they depend on the seed
repeated: [effort_2]  # at the default effort, the seed changes nothing
counts: [10, 12, 15]  # numbers of clusters to ask of the methods in `asked`, for their agreement with the paper
asked: [default, identical]
n_jobs: null

# Arguments of PointProcessMixture.
methods:
  paper: paper  # a name stands for what +experiment=NAME sets
  default: {}
  identical:
    members: identical
  effort_2:
    search: {name: split_merge, effort: 2}
  shared_baseline:
    shared_baseline: true
    n_clusters: 12
  one_cluster:  # what the held-out scores should be read against
    members: identical
    n_clusters: 1

hydra:
  output_subdir: null
  run:
    dir: .
