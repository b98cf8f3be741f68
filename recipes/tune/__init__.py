"""Sweeps over the settings, and the best of them for a speed or an accuracy."""
