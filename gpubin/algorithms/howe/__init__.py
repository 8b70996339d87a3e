"""Howe's graph-cut method."""
