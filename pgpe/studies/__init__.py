"""Studies that take several runs of one case."""
