"""Reads TIFF. tifffile parses the tags; the strips and tiles are decoded here, so that each is checked."""
