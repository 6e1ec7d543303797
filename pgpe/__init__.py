"""pgpe."""
