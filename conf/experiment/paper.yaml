# @package _global_
# The paper's three figures: Linear CFR+ on its poker instances, with the adversary first.
defaults:
  - override /algo: cfr

algo:
  variant: linear_cfr_plus

train:
  iterations: 2000
  target: null

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      game: kuhn,leduc,leduc_two_raises
