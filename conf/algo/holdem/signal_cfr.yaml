# The variant for poker with a real deck.
algo:
  name: signal_cfr
  signals: 8  # what the team draws one of before the deal; time and memory double at each power of 2
  buckets: null  # of hands, for each betting history; see docs/abstraction.md
