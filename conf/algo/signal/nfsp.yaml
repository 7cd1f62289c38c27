# The variant for a large listed game, or algo.head=signal.
algo:
  name: nfsp
  head: signal  # a team shares one signal, and each seat then acts alone
  signals: 8  # what a team draws one of before the deal
  network:
    _target_: null  # module.Class, your own torch.nn.Module in place of the hidden layers
  hidden: [128, 128]  # the widths of the network's hidden layers
  budget: 50_000  # the public nodes that an iteration may visit; past it, public chance is sampled
  anticipation: 0.25  # the share of hands in which a member plays its best response
  q_steps: 4  # Adam steps for each member and iteration, or enough to see each node twice
  policy_steps: 4  # Adam steps of the average policy, for each side and iteration
  batch_size: 128  # public nodes, each with all of its states and signals
  learning_rate: 0.003  # of the Q networks; both rates fall to 0 within each fit
  policy_learning_rate: 0.01  # of the average policy's network
  rate_decay: 100  # the rates are divided by sqrt(1 + iteration / rate_decay)
  average_power: 2  # the response of iteration t has the weight t^p in the average
