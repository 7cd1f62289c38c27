# The variant for Euchre, Spades and Dou Dizhu on the compiled engine.
algo:
  name: ppo
  signals: 1  # a side of several seats draws one before the deal
  sees_moves: true  # a seat also gets the public moves and its own, where the game says which those are
  hidden: [128, 64]  # the widths of the network's hidden layers
  network:
    _target_: null  # module.Class, your own torch.nn.Module in place of the hidden layers
  choices: 49_152  # an iteration plays the episodes that hold about this many decisions
  minibatches: 24  # Adam steps in each epoch
  passes: 1  # epochs over an iteration's decisions
  learning_rate: 0.003  # of the policy network
  critic_learning_rate: 0.003  # of the critic, which sees every seat's cards and never plays
  rate_decay: 60  # both rates are divided by sqrt(1 + iteration / rate_decay)
  trace: 0.9  # lambda: the share of a later TD error that counts for an earlier action
  exploration: 0  # uniform decisions in an episode, so that odd lines get an answer; fades as entropy does
  clip: 0.2  # how far an action's probability may move in an iteration, as a ratio less 1
  entropy: 0.04  # its coefficient, in standard deviations of the payoff under uniform play
  magnet: 0  # the weight of the divergence from the magnet, in the same unit
  cooling: 60  # entropy is divided by sqrt(1 + iteration / cooling), and magnet by the root of that
  magnet_lag: 0.06  # the magnet has EMA weights, over this share of the run
  signal_entropy: 3  # the signal's draw has this times the entropy's weight, to keep signals in use
  imposed: 0.7  # the share of training episodes whose auction, if there is one, is not the policy's
  sharpness: 8  # the policy reported has its logits times this, which favours its likeliest actions
  normalise: true  # measures advantages, and so entropy and magnet, in each iteration's own TD errors
  barrier: 0.05  # the weight of the mean log-probability of all legal actions; it fades as magnet does
