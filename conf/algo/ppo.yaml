# @package _global_
algo:
  name: ppo
  signals: 8  # a side of several seats draws one before the deal
  sees_moves: true  # a seat also gets the public moves and its own, where the game says which those are
  hidden: [128, 128]
  network:
    _target_: null  # module.Class, your own torch.nn.Module in place of the hidden layers
  choices: 16_384  # an iteration plays the hands that hold about this many
  minibatches: 8  # Adam steps in each pass over them
  passes: 1
  learning_rate: 0.003
  critic_learning_rate: 0.003
  rate_decay: 50  # both rates are divided by sqrt(1 + iteration / rate_decay)
  trace: 0.8  # the share of a later surprise that counts for an earlier action (lambda)
  exploration: 0.5  # uniform choices in a hand, so that odd lines get an answer; fades as entropy does
  clip: 0.2
  entropy: 0.04  # its weight, in standard deviations of the payoff under uniform play
  magnet: 0.4  # the weight of the divergence from the magnet, in the same unit
  cooling: 20  # the first is divided by sqrt(1 + iteration / cooling), the second by its root
  magnet_lag: 0.12  # the magnet's weights trail the network's by this share of the run
  signal_entropy: 3  # the signal's draw has this times the entropy's weight, to keep signals in use
