"""Draws whole pages in colour, with exact truth, for `page_unet` to learn from.

Images are float32 from 0 to 1: (3, height, width) for colour, and (height, width) for how much of a pixel is covered.
"""
