# algo=deep_cfr on a simulated game. conf/algo/ppo.yaml explains the first group.
signals: 8
sees_moves: true  # a seat also gets the public moves and its own, where the game says which those are
hidden: [128, 128]
network:
  _target_: null
choices: 16_384
minibatches: 8
passes: 1
learning_rate: 0.002  # of the regret network
critic_learning_rate: 0.003
rate_decay: 30
trace: 0.8

discount_power: 1.5  # regrets keep t^p / (t^p + 1.5) of themselves
exploration: 1.0  # the choices in a hand that are uniform, on average
correction: 2  # the most that a surprise is scaled up for its action's rarity
reservoir_capacity: 1_000_000  # past choices that are kept, if they fit into 200 MB
average_power: 1  # iteration t has the weight t^p in the average
policy_learning_rate: 0.002  # of the network that is fitted to that average
smoothing: 0.1  # the policy reported averages that network's weights over this share of the run
