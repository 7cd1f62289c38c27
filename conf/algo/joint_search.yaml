# @package _global_
algo:
  name: joint_search
  kicks: 2000  # perturbations in each iteration; if they gain nothing, the search restarts
  patience: 20  # iterations with no better plan, after which a proof is tried once
  oracle_seconds: 10  # for that proof

train:
  seconds: 30  # the time for training, with its interim scores

evaluation:
  proof_seconds: 30
