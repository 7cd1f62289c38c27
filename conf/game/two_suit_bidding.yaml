name: two_suit_bidding
size: 3  # each player is dealt a number from 0 to it
adversary: []  # both seats are on the team
mode: auto  # simulates what cannot be listed; or listed, simulated
