"""Checks before a run and during it, so that a wrong answer does not pass in silence.

`before_run.py` and `during_run.py` call the others, each of which checks one thing.
"""
