"""Entries to the DIBCO contests."""
