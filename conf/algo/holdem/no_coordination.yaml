# The variant for poker with a real deck: signal_cfr with one signal.
algo:
  name: no_coordination
