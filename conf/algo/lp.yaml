# @package _global_
algo:
  name: lp

train:
  seconds: 3600  # the time for training, with its interim scores
