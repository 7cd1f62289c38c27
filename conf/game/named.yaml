# The literature's instances: nKr is Kuhn poker, nLbrs Leduc and nDf Liar's Dice.
name: named
id: ???  # such as 3K8, 3L133 or 3D3
adversary: null  # a seat from 0, or a list of seats; null is the last seat
mode: auto  # simulates what cannot be listed; or listed, simulated
