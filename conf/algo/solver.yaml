# @package _global_
# The tabular algorithm that suits the game's size, with its own defaults. run.json records which.
algo:
  name: solver
