"""The fused stepper: the flows of `stepping/plain.py`, regrouped into as few passes over memory as they allow."""
