# How a learned response differs from conf/algo/ppo.yaml. Both starts are tried.
afresh:
  entropy: 0.02
  entropy_decay: 5
  magnet: 0
from_own_strategy:
  learning_rate: 0.001
  entropy: 0.005
  entropy_decay: 20
  magnet: 0
