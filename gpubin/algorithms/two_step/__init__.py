"""The two-step method, and its mixture models and upper thresholds."""
