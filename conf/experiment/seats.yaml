# @package _global_
# One game and algorithm, with the adversary in each of three seats, over three seeds.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      game.adversary: 0,1,2
      seed: 0,1,2
