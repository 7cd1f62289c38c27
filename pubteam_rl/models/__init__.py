"""Heads and the models behind them."""
