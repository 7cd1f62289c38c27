# One hand of Euchre, with seats 0 and 2 as the team.
name: euchre
adversary: [1, 3]  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
engine: auto  # what plays the batches: compiled where it can; or compiled, openspiel
payoff: own  # or margin, which is the same here: what one side wins, the other loses
