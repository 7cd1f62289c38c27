name: openspiel
spec: ???  # as pyspiel.load_game takes it; on a command line, "'kuhn_poker(players=3)'"
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
engine: auto  # what plays the batches: compiled where it can (Euchre, Spades and Dou Dizhu); or compiled, openspiel
payoff: own  # a seat's return; or margin, which in Spades is our score less theirs
