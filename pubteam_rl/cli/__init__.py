"""The commands: Hydra's edge, arguments, messages and progress."""
