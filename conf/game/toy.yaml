name: toy
states: 3  # the paper's C
actions: 2  # A
levels: 3  # H
both_private: false  # whether seat 1 is dealt a state too
seen: false  # whether seat 1 sees seat 0's actions
adversary: 2  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
