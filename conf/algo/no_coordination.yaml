# @package _global_
algo:
  name: no_coordination
  variant: dcfr  # as in cfr.yaml
