"""The eFP product P(V·w), by three routes that agree to round-off."""
