# @package _global_
algo:
  name: cfr
  variant: pdcfr_plus  # or cfr, cfr_plus, linear_cfr_plus, dcfr, pcfr_plus

train:
  target: 1.0e-6
