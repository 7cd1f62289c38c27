# @package _global_
algo:
  name: psro
  signals: 24  # the most policies that a side keeps; it draws one before the deal
  response_iterations: 15  # PPO updates in each round
  table_choices: 49_152  # each payoff in the table comes from episodes that hold about this many decisions
  # The rest set the PPO that learns the responses, as in ppo.yaml.
  sees_moves: true  # a seat also gets the public moves and its own, where the game says which those are
  hidden: [128, 128]  # the widths of the network's hidden layers
  network:
    _target_: null  # module.Class, your own torch.nn.Module in place of the hidden layers
  choices: 8192  # an iteration plays the episodes that hold about this many decisions
  minibatches: 8  # Adam steps in each epoch
  passes: 1  # epochs over an iteration's decisions
  learning_rate: 0.002  # of the responses' networks
  critic_learning_rate: 0.003  # of the critic, which sees every seat's cards and never plays
  rate_decay: 1000  # the rates are divided by sqrt(1 + iteration / rate_decay)
  trace: 0.8  # lambda: the share of a later TD error that counts for an earlier action
  exploration: 0  # the decisions in an episode that are uniform, on average
  clip: 0.2  # how far an action's probability may move in an iteration, as a ratio less 1
  entropy: 0.08  # the entropy coefficient, in standard deviations of the payoff under uniform play
  cooling: 200  # the entropy coefficient is divided by sqrt(1 + iteration / cooling)
  signal_entropy: 1  # the signal's draw has this times the entropy coefficient
  magnet: 0  # the weight of the divergence from the magnet
  magnet_lag: 0  # the magnet has EMA weights, over this share of the run
  imposed: 0  # the share of training episodes whose auction, if there is one, is not the policy's
  sharpness: 1  # the policy reported has its logits times this, which favours its likeliest actions
  normalise: false  # measures advantages, and so entropy and magnet, in each iteration's own TD errors
  barrier: 0  # the weight of the mean log-probability of all legal actions; it fades as magnet does
