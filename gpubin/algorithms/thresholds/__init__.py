"""Classical global and local thresholds."""
