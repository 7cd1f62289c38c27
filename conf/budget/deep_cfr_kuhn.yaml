# @package _global_
train:
  seconds: 60
