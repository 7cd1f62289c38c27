# One hand of Dou Dizhu. The auction settles the sides, and the peasants are the team.
name: dou_dizhu
adversary: landlord  # whoever wins the auction
mode: auto  # simulates what cannot be listed; or listed, simulated
engine: auto  # what plays the batches: compiled where it can; or compiled, openspiel
payoff: own  # or margin, which is the same here: what one side wins, the other loses
