name: goofspiel
players: 3
cards: 3
hidden: false  # whether only each round's winner is shown, and not the bids
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
