# @package _global_
algo:
  name: psro
  signals: 24  # the most policies that a side keeps; it draws one before the deal
  response_iterations: 15  # PPO updates in each round
  table_choices: 49_152  # each payoff in the table comes from hands that hold about this many
  # The rest set the PPO that learns the responses, as in ppo.yaml.
  sees_moves: true
  hidden: [128, 128]
  network:
    _target_: null
  choices: 8192
  minibatches: 8
  passes: 1
  learning_rate: 0.002
  critic_learning_rate: 0.003
  rate_decay: 1000
  trace: 0.8
  exploration: 0
  clip: 0.2
  entropy: 0.08
  cooling: 200
  signal_entropy: 1
  magnet: 0
  magnet_lag: 0
