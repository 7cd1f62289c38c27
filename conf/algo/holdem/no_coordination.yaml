# The variant for poker with a real deck: signal_cfr with one signal.
algo:
  name: no_coordination
  buckets: null  # of hands, for each betting history; see docs/abstraction.md
