# The paper's third poker instance.
defaults:
  - leduc
  - _self_

ranks: 2  # in the deck
raises: 2  # the most bets in each round
