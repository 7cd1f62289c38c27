# Two private cards, then a flop of three. Ante 5; bets of 10 and 20.
name: flop_holdem
players: 3  # 2 or 3
ranks: 13  # the deck has the highest ranks of four suits
raises: 1  # the most bets in each round
adversary: 0  # one seat, from 0
