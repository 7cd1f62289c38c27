# One hand of Spades, with seats 0 and 2 as the team.
name: spades
adversary: [1, 3]  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
engine: auto  # what plays the batches: compiled where it can; or compiled, openspiel
payoff: own  # a pair's score, which the adversary only spoils; or margin, our score less theirs
