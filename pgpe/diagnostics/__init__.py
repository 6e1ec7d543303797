"""Quantities measured from a distributed field."""
