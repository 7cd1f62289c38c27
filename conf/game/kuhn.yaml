name: kuhn
players: 3  # the number of seats
ranks: 4  # in the deck
suits: 1  # cards of each rank
raises: 1  # the most bets in each round
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
