name: openspiel
spec: ???  # as pyspiel.load_game takes it; on a command line, "'kuhn_poker(players=3)'"
adversary: 0  # a seat from 0, or a list of seats
