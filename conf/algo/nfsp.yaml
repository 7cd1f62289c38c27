# @package _global_
algo:
  name: nfsp
  head: auto  # by the game's size; or autoregressive, independent, signal
  signals: null  # with algo.head=signal, whose settings are in signal/
  hidden: [64, 64, 64]  # the widths of the built-in network's hidden layers
  leak: 0.1  # the slope of its ReLUs below 0
  network:
    _target_: null  # or your own: module.Class, called with inputs=, outputs= and the keys added here
  backup: expected  # Q targets sum over public outcomes; or sampled, from the hands' rewards alone
  anticipation: 0.4  # the share of its best response in the play that the other side responds to
  anticipation_decay: 30  # that is divided by 1 + iteration / anticipation_decay; null keeps it
  batch_size: 256  # steps in each minibatch
  q_steps: 8  # Adam steps for each side and iteration
  policy_steps: 6  # Adam steps of the average policy, for each side and iteration
  learning_rate: 0.004  # of the Q network; both rates fall to 0 within each fit
  policy_learning_rate: 0.008  # of the average policy's network
  rate_decay: 50  # the rates are divided by sqrt(1 + iteration / rate_decay)
  sample_size: 8192  # rows drawn from the reservoir for each fit
  reservoir_capacity: 1_000_000  # distinct steps that the average policy is fitted to
  average_power: 1  # the response of iteration t has the weight t^p in the average
  smoothing: 0.05  # the policy reported has EMA weights, over this share of the run; 0 is off
  budget: 1024  # backup=expected: the steps that the Q network learns from in each iteration
  num_envs: 2048  # backup=sampled: hands played at once, in each iteration
  study_response: 0.7  # backup=sampled: the response's share in the hands in which a side explores
  epsilon: 0.15  # backup=sampled: the share of its choices there that are uniform
  replay_span: 1.0  # backup=sampled: a transition fades over this times sqrt(t) iterations
  replay_capacity: 20_000  # backup=sampled: distinct steps
