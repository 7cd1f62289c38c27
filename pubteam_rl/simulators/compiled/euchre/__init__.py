"""One hand of Euchre."""
