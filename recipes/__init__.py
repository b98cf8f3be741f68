"""Whole jobs, each in a folder of its own, and the settings and batches that they share."""
