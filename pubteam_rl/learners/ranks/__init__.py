"""The processes that share one run."""
