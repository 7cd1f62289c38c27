# @package _global_
algo:
  name: column_generation
  warm_start: null  # a run's folder, whose plans fill the first pool
  restarts: 16  # heuristic searches in each iteration, from random plans and again from the pool's
  new_plans: 8  # the most that one iteration adds
  pool: 400  # plans kept in the LP
  smoothing: 0.7  # the weight of the best adversary so far, against the LP's dual
  oracle_seconds: 60  # for each exact best response
  tolerance: 1.0e-6  # the exploitability at which it is done, in steps between payoffs
