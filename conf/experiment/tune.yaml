# @package _global_
# Optuna searches Deep CFR's settings for the lowest exploitability. Needs the optuna extra.
defaults:
  - override /hydra/sweeper: optuna

train:
  seconds: 60

hydra:
  mode: MULTIRUN
  sweeper:
    direction: minimize
    n_trials: 20
    n_jobs: 1
    sampler:
      seed: 0
    params:
      algo.learning_rate: tag(log, interval(0.0005, 0.01))
      algo.budget: choice(1024, 2048, 4096)
      algo.fit_steps: choice(8, 16, 32)
