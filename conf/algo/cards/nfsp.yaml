# The variant for Euchre, Spades and Dou Dizhu on the compiled engine.
algo:
  name: nfsp
  head: signal  # a team shares one signal, and each seat then acts alone
  signals: 1  # a side of several seats draws one before the deal
  sees_moves: true  # a seat also gets the public moves and its own, where the game says which those are
  hidden: [128, 128]  # the widths of the network's hidden layers
  network:
    _target_: null  # module.Class, your own torch.nn.Module in place of the hidden layers
  choices: 32_768  # an iteration plays the episodes that hold about this many decisions
  minibatches: 16  # Adam steps in each epoch
  passes: 1  # epochs over an iteration's decisions
  learning_rate: 0.002  # of the responses' network
  critic_learning_rate: 0.003  # of the critic, which sees every seat's cards and never plays
  rate_decay: 60  # the rates are divided by sqrt(1 + iteration / rate_decay)
  trace: 0.85  # lambda: the share of a later TD error that counts for an earlier action
  exploration: 1.0  # the decisions in an episode that are uniform, on average
  correction: 2  # the cap on the importance weight of a rare action
  reservoir_capacity: 500_000  # past decisions that are kept, if they fit into 200 MB
  average_power: 1  # iteration t has the weight t^p in the average
  policy_learning_rate: 0.002  # of the average policy's network
  smoothing: 0.05  # the policy reported has EMA weights, over this share of the run
  anticipation: 0.2  # the share of hands in which the other side plays its response, too
  temperature: 0.08  # of a response's softmax, which falls as the rates do and keeps signals in use
  imposed: 0.7  # the share of training episodes whose auction, if there is one, is not the policy's
  sharpness: 8  # the policy reported has its logits times this, which favours its likeliest actions
