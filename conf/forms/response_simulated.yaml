# How a learned response differs from conf/algo/ppo.yaml. Both starts are tried.
afresh:
  learning_rate: 0.004
  entropy: 0.03
  cooling: 5
  magnet: 0
  magnet_lag: 0.05
from_own_strategy:
  learning_rate: 0.002
  entropy: 0.01
  magnet: 0
  magnet_lag: 0.05
