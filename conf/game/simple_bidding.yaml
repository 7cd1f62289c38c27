name: simple_bidding
size: 4  # each player is dealt a number below it
adversary: []  # both seats are on the team
mode: auto  # simulates what cannot be listed; or listed, simulated
