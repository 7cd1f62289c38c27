# @package _global_
algo:
  name: nfsp
  head: auto  # by the game's size; or autoregressive, independent, signal
  signals: null  # the signal head's; its other settings are in conf/forms/
  hidden: [64, 64, 64]  # of the built-in network
  network:
    _target_: null  # or your own: module.Class, called with inputs=, outputs= and the keys added here
  backup: expected  # Q targets sum over public outcomes; or sampled, from the hands' rewards alone
  num_envs: 2048  # hands played at once, in each iteration
  anticipation: 0.1  # the share of hands in which a side plays its best response
  study_response: 0.7  # the same, in the half of the hands in which it explores
  epsilon: 0.15  # the share of its choices there that are uniform
  batch_size: 256
  q_steps: 8  # Adam steps for each side and iteration
  policy_steps: 6
  learning_rate: 0.004  # of the Q network; both rates fall to 0 within each fit
  policy_learning_rate: 0.008
  rate_decay: 50  # the rates are divided by sqrt(1 + iteration / rate_decay)
  sample_size: 8192  # rows drawn from the reservoir for each fit
  reservoir_capacity: 1_000_000
  average_power: 1  # the response of iteration t has the weight t^p in the average
  smoothing: 0.05  # the policy reported averages its weights over this share of the run; 0 is off
  budget: 1024  # backup=expected: the steps that the Q network learns from in each iteration
  replay_span: 1.0  # backup=sampled: a transition fades over this times sqrt(t) iterations
  replay_capacity: 20_000  # backup=sampled: distinct steps
