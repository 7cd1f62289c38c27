# @package _global_
# Both learners and both heads on the paper's three poker instances, at equal time.
train:
  seconds: 60

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      game: kuhn,leduc,leduc_two_raises
      algo: deep_cfr,nfsp
      algo.head: autoregressive,independent
