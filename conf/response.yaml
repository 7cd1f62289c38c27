# How a learned response differs from conf/algo/ppo.yaml. Both starts are tried.
# It ends by playing its best actions, so entropy costs it little and keeps rare lines in view.
afresh:
  exploration: 0
  entropy: 0.05
  cooling: 30
  magnet: 0
  magnet_lag: 0.1
from_own_strategy:
  exploration: 0
  learning_rate: 0.002
  entropy: 0.025
  cooling: 30
  magnet: 0
  magnet_lag: 0.1
cards:  # either start, in a compiled card game: how it differs from conf/algo/cards/ppo.yaml
  imposed: 0
  exploration: 0
  magnet: 0
