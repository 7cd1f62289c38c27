# @package _global_
algo:
  name: cfr
  variant: dcfr_plus  # or cfr, cfr_plus, linear_cfr_plus, dcfr, pcfr_plus, pdcfr_plus

train:
  target: 1.0e-6
