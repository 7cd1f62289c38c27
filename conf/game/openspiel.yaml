name: openspiel
spec: ???  # as pyspiel.load_game takes it; on a command line, "'kuhn_poker(players=3)'"
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
