name: liars_dice
players: 3  # the number of seats
faces: 3  # on each player's die
wild: true  # the highest face counts as any
order: count  # bids rise by count, then face; or by face, then count
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
