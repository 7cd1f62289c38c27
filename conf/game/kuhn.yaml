name: kuhn
players: 3
ranks: 4
suits: 1
raises: 1
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
