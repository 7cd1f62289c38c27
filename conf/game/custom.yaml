# Your own game: the function gets each setting that you add with +game.NAME=VALUE.
name: custom
_target_: ???  # module.function, which returns a VisibilityGame, a BatchedGame or a pyspiel.Game
adversary: 0  # a seat from 0, or a list of seats
mode: auto  # simulates what cannot be listed; or listed, simulated
