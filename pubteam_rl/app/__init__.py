"""Runs: settings, the loop, files, plots, W&B and commands."""
