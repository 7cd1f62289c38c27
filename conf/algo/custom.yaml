# @package _global_
# Your own learner: Class(game, seed=SEED, ...) gets each setting that you add with +algo.NAME=VALUE.
algo:
  name: custom
  _target_: ???  # module.Class, a subclass of pubteam_rl.Algorithm
