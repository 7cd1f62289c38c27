# @package _global_
algo:
  name: no_coordination
  variant: dcfr  # the update rule, as in cfr.yaml
