name: leduc
players: 3  # the number of seats
ranks: 3  # in the deck
suits: 3  # cards of each rank
raises: 1  # in each round
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
