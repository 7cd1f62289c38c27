# @package _global_
algo:
  name: lp

train:
  seconds: 3600
