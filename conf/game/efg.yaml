name: efg
path: ???  # a Gambit .efg file
encoding: null  # its code page, such as cp932, gbk or cp1251; Unicode needs none
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
