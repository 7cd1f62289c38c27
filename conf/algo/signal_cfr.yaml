# @package _global_
algo:
  name: signal_cfr
  signals: 128  # the most joint plans that a side mixes; the time goes up at each multiple of 32

train:
  target: auto  # a millionth of a step between payoffs
