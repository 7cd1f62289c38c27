"""What is kept on disk: run folders, checkpoints, strategies and plan files."""
