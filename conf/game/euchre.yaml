# One hand of Euchre, with seats 0 and 2 as the team.
name: euchre
adversary: [1, 3]
mode: auto  # simulates what cannot be listed; or listed, simulated
