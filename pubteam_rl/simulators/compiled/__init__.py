"""Games whose states are rows of integers: the contract, its adapter, and three card games."""
