"""Trains `unet`."""

from gpubin.training.networks.loop import fit_function

fit = fit_function("unet", batch=(12, 128), default_steps=4000)
