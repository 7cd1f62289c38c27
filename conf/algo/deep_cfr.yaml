# @package _global_
algo:
  name: deep_cfr
  head: auto  # by the game's size; or autoregressive, independent, signal
  signals: null  # with algo.head=signal, whose settings are in signal/
  hidden: [64, 64, 64]  # the widths of the built-in network's hidden layers
  leak: 0.1  # the slope of its ReLUs below 0; at 0, units die and a long run gets worse again
  network:
    _target_: null  # or your own: module.Class, called with inputs=, outputs= and the keys added here
  regret_target: bootstrapped  # or reservoir
  budget: 2048  # the steps that a traversal aims to learn from
  rollouts: 2  # plans that value each action of such a step
  exploration: 0.5  # the uniform share of the sampled trajectories' actions
  fit_steps: 16  # Adam steps for each side and iteration
  batch_size: 256  # steps in each minibatch
  learning_rate: 0.003  # falls to 0 within each fit
  rate_decay: 100  # the rate is divided by sqrt(1 + iteration / rate_decay)
  discount_power: 2  # bootstrapped regrets keep t^p / (t^p + 1.5) of themselves
  off_path_decay: 300  # a step weighs sqrt(max(its reach, 1 / (1 + iteration / this))); null gives 1
  feedback: 0.002  # the share of its gap to a step's exact regrets that a bootstrapped target takes back
  lengthen_adam_memory: true  # with bootstrapped targets, Adam's 1 - beta2 falls from 0.01 as the rate does
  weight_decay: 0  # AdamW's
  weight_decay_after: 10_000  # the iterations that have none
  average_power: 2  # iterate t has the weight t^p
  average_capacity: 4_000_000  # steps in each side's average strategy
  reservoir_capacity: 2_000_000  # regret_target=reservoir: the distinct steps kept
  sample_size: 131_072  # regret_target=reservoir: the most earlier steps that join a fit
