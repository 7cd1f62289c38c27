name: liars_dice
players: 3
faces: 3
wild: true  # the highest face counts as any
adversary: 0  # a seat from 0, or a list of seats
