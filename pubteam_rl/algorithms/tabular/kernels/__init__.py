"""The solvers' compiled loops, and the layouts that they run on."""
