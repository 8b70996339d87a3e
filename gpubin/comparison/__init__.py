"""Scoring folders of results, ranking methods, and the report."""
