defaults:
  - _self_
  - game: leduc
  - override hydra/job_logging: none

run: null  # a training run's folder
policy: null  # uniform, or an exported strategy's file
against: null  # for a match: uniform, rules, ismcts, ismcts_fair, rlcard, or a run or export
export: null  # a .json file to write the strategy to
trust: false  # lets a run or file import the code that its settings name
seed: 0  # of the deals, where hands are sampled

evaluation:
  max_dag_edges: 80_000_000
  proof_seconds: 60
  hands: 50_000
  response_seconds: null

search:
  iterations: null  # with a real deck, the team re-solves each subgame for so many

baseline:
  seconds: 60

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}-evaluate
  output_subdir: null
  job:
    name: evaluate
