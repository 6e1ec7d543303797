"""From a case file, or the same tables in Python, to a checked problem."""
