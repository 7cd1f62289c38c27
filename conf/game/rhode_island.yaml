# One private card, then two board cards, one at a time. Ante 5; bets of 10, 20 and 20.
name: rhode_island
players: 3  # 2 or 3
ranks: 13  # the deck has the highest ranks of four suits
raises: 1  # the most bets in each round
adversary: 0  # one seat, from 0
