# The auction of Bridge with eight cards, with seats 0 and 2 as the team.
name: tiny_bridge
adversary: [1, 3]  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
