# @package _global_
# The literature's instances, each with the solver that suits it and both learners.
# Run it again to go on where it stopped. docs/benchmark.md explains the report.
defaults:
  - override /game: named

train:
  seconds: 30

evaluation:
  proof_seconds: 10

baseline:
  seconds: 0  # each instance's solver comes first, and its bounds serve the learners' plots

hydra:
  mode: MULTIRUN
  sweep:
    dir: multirun/benchmark
  callbacks:
    suite:
      _target_: pubteam_rl.cli.suite.Suite
  sweeper:
    params:
      game.id: "3K4,3K5,3K6,3K8,3K12,3K20,4K5,4K5v2,4K6v2,\
        3L133,3L143,3L153,3L223,3L233,3L1-9-3,3L1-13-3,4L133,4L133v2,3D2,3D3,4D2,4D2v2"
      algo: solver,deep_cfr,nfsp
