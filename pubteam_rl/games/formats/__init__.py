"""Games from and to other tools: Gambit files and OpenSpiel."""
