"""Kaldi's Gaussian mixture models, and their adaptation to a speaker."""
