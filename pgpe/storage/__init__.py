"""State files, checkpoints, tables and the run's folder. Nothing else knows their layout."""
