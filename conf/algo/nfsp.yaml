# @package _global_
algo:
  name: nfsp
  head: autoregressive  # or independent
  hidden: [64, 64, 64]
  num_envs: 4096  # hands played at once, in each iteration
  anticipation: 0.25  # the share of hands in which a side plays its best response
  study_response: 0.7  # the same, in the half of the hands in which it explores and learns values
  epsilon: 0.1  # the share of its choices there that are uniform
  trace: 0.5  # Watkins's lambda; 0 is one-step Q-learning
  sample_size: 8192  # rows drawn from the reservoir in each iteration
  batch_size: 256
  q_steps: 8  # Adam steps for each side and iteration
  policy_steps: 8
  learning_rate: 0.004  # of the Q network; both rates fall to 0 within each fit
  policy_learning_rate: 0.008
  rate_decay: 200  # the rates are divided by sqrt(1 + iteration / rate_decay)
  average_power: 2  # the response of iteration t has the weight t^p in the average
  replay_iterations: 2  # how many iterations' hands the Q network learns from
  reservoir_capacity: 1_000_000
