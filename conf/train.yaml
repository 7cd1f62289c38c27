defaults:
  - _self_
  - game: leduc
  - algo: deep_cfr
  - optional budget: ${algo}_${game}
  - experiment: null
  - override hydra/job_logging: none

seed: 0  # of all that is random in a run
device: cpu  # or cuda, cuda:N
resume: null  # a run's folder, to go on with it
trust: false  # lets a resumed run import the code that its settings name

train:  # a run stops at the first of seconds, iterations and target; null switches one off
  seconds: 300  # the time for training, with its interim scores
  iterations: null  # the most iterations, counted from the run's first start
  target: null  # an exploitability in the game's units; auto is a millionth of a step between payoffs
  evaluation_growth: 1.1  # the ratio between the iteration counts of two evaluations in a row
  threads: null  # null takes the cores that the job may use
  checkpoint_seconds: 60  # between checkpoints, or up to tenfold for slow ones; null writes none
  progress: true  # whether to show a progress bar or lines

evaluation:
  max_dag_edges: 80_000_000  # a side with a larger belief DAG gets bounds in place of a best response
  proof_seconds: 60  # the most time for the closing proofs of such bounds; 0 leaves the loosest
  hands: 50_000  # in each closing estimate of a simulated game
  response_seconds: null  # to learn or find a side's response; null is 60, or 0 in a listed game

baseline:
  seconds: 60  # the most time to spend on the TMECor; 0 uses only the cache

wandb:
  mode: auto  # online if a key is set, else offline; or online, offline, disabled
  project: pubteam-rl  # the W&B project
  entity: null  # the W&B user or team; null is the key's own
  group: null  # a sweep's name by default
  tags: []  # labels for the run in W&B

hydra:
  run:
    dir: ${run_dir:${resume},outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  # The run writes its own settings, once it knows that the folder is not another run's.
  output_subdir: null
  job:
    name: train
