name: efg
path: ???  # a Gambit .efg file
adversary: 0  # a seat from 0, or a list of seats
