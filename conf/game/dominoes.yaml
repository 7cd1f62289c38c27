# One hand of block dominoes, with seats 0 and 2 as the team.
name: dominoes
adversary: [1, 3]  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
