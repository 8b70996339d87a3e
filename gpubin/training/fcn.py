"""Trains `fcn`."""

from gpubin.training.networks.loop import fit_function

fit = fit_function("fcn", batch=(4, 96), default_steps=1250)
