name: goofspiel
players: 3  # the number of seats
cards: 3  # in each hand, and prizes
hidden: false  # whether only each round's winner is shown, and not the bids
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
