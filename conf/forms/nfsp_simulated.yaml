# algo=nfsp on a simulated game. deep_cfr_simulated.yaml explains all but the last two.
signals: 8
sees_moves: true
hidden: [128, 128]
network:
  _target_: null
choices: 16_384
minibatches: 8
passes: 1
learning_rate: 0.002  # of the responses' network
critic_learning_rate: 0.003
rate_decay: 30
trace: 0.8

exploration: 1.0
correction: 2
reservoir_capacity: 1_000_000
average_power: 1
policy_learning_rate: 0.002
smoothing: 0.05
anticipation: 0.2  # the share of hands in which the other side plays its response, too
temperature: 0.08  # of a response's softmax, which falls as the rates do and keeps signals in use
