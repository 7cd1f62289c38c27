# @package _global_
algo:
  name: cfr
  variant: dcfr_plus  # the update rule; or cfr, cfr_plus, linear_cfr_plus, dcfr, pcfr_plus, pdcfr_plus

train:
  target: auto  # a millionth of a step between payoffs, such as a chip
