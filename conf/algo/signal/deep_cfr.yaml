# The variant for a large listed game, or algo.head=signal.
algo:
  name: deep_cfr
  head: signal  # a team shares one signal, and each seat then acts alone
  signals: 16  # what a team draws one of before the deal
  network:
    _target_: null  # module.Class, your own torch.nn.Module in place of the hidden layers
  hidden: [128, 128]  # the widths of the network's hidden layers
  budget: 50_000  # the public nodes that an iteration may visit; past it, public chance is sampled
  exploration: 0.05  # the uniform share of teammates' play that a member reckons with
  fit_steps: 6  # Adam steps for each member and iteration, or enough to see each node twice
  batch_size: 128  # public nodes, each with all of its states and signals
  learning_rate: 0.003  # falls to 0 within each fit
  rate_decay: 100  # the rate and the exploration are divided by sqrt(1 + iteration / rate_decay)
  discount_power: 2  # regrets keep t^p / (t^p + 1.5) of themselves
  average_power: 2  # iterate t has the weight t^p
  average_capacity: 2_000_000  # probabilities in each side's average strategy
