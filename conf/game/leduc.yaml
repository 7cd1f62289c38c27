name: leduc
players: 3
ranks: 3
suits: 3
raises: 1  # in each round
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
