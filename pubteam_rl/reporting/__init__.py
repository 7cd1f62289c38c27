"""What people read: summaries, plots, reports, W&B and the viewer."""
